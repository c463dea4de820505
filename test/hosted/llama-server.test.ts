import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { freePort, onPath, startChildServer } from "../support/services/child-server.ts";
import { describeWith, scratchFolder } from "../support/shared-services.ts";
import { tinyModel } from "../support/tiny-model.ts";

describeWith({ "llama-server": onPath("llama-server") }, "on llama.cpp's server", () => {
  let server = null;
  let larder = null;
  beforeAll(async () => {
    const [file, port] = [join(await scratchFolder(), "tiny.gguf"), await freePort()];
    await writeFile(file, tinyModel());
    const flags = [
      "-c",
      "8192",
      "-np",
      "1",
      "-t",
      "1",
      "--chat-template",
      "chatml",
      "--embeddings",
      "--pooling",
      "mean",
    ];
    server = startChildServer("llama-server", ["-m", file, "--host", "127.0.0.1", "--port", String(port), ...flags]);
    await server.ready(async () => (await fetch(`http://127.0.0.1:${port}/health`)).ok);
    larder = await startLarder({ env: { OPENAI_BASE_URL: `http://127.0.0.1:${port}/v1`, LARDER_MODEL: "tiny" } });
  });
  afterAll(() => Promise.all([larder?.stop(), server?.kill()]));

  const runOf = async (item) => larder.get(`/runs/${(await larder.item(item.id)).run.id}`);

  test("an answer follows the schema's grammar, and one with no values is not trusted", async () => {
    const run = await runOf(await larder.ingestFile("Quinces keep until spring in a cold room."));
    expect(run).toMatchObject({
      status: "completed",
      confidence: null,
      interpretation_config: { sent: { response_format: "json_schema" } },
    });
    expect(run.details.warnings.join()).toContain("The model found nothing");
    expect(run.input_tokens).toBeGreaterThan(500);
    expect(run.details.tokens_estimated).toBeUndefined();
  });

  test("a text over the context is read in parts", async () => {
    const run = await runOf(await larder.ingestFile("Medlars are eaten when they are soft. ".repeat(260)));
    expect(run).toMatchObject({ status: "completed", extraction_completeness: "complete" });
    expect(run.artifacts.filter(({ name }) => /^response\.\d+-\d+$/.test(name)).length).toBeGreaterThan(1);
  });

  test("a passage that is too large for one batch is split, and pauses nothing", async () => {
    const text = "Pears ripen off the tree, from the inside out. ".repeat(40).trim();
    const item = await larder.ingestFile(text, "pears.txt", {
      interpretation_config: JSON.stringify({ embedding_model: "tiny" }),
    });
    const { passages, dimensions } = JSON.parse(await larder.text(`/items/${item.id}/artifacts/embedding`));
    expect([dimensions, passages[0].start, passages.at(-1).end]).toEqual([64, 0, text.length]);
    expect(Math.max(...passages.map(({ start, end }) => end - start))).toBeLessThan(512);
    expect((await larder.get("/status")).paused).toEqual([]);
  });
});
