import { expect, onTestFinished, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { startModelServer } from "../support/model-server.ts";
import { endlessPdf } from "../support/pdfs.ts";
import { spawnLarder } from "../support/processes.ts";
import { until } from "../support/until.ts";

test("files that hang their parsers fail their own runs, and hold up no page meanwhile", async () => {
  const env = { LARDER_PARSE_TIMEOUT: "3s", LARDER_PARSERS: "2" };
  const larder = await startLarder({ env, workers: ["store-raw", "interpret"] });
  onTestFinished(() => larder.stop());
  const hung = [];
  // One at a time, so that each takes a job of its own.
  for (let n = 0; n < 4; n++) {
    const { item_id } = await larder.upload(Buffer.concat([endlessPdf(), Buffer.from(`%${n}`)]), "endless.pdf");
    await until(async () => (await larder.item(item_id)).waiting?.step === "interpret");
    hung.push(item_id);
  }
  await larder.untilStage((await larder.upload("Other work goes on.")).item_id, "ready");
  expect((await larder.item(hung.at(-1))).stage).toBe("interpreting");
  for (const id of hung) expect((await larder.untilStage(id, "failed")).error.code).toBe("PARSER_TIMEOUT");
});

test("a worker that is killed after an answer does not pay for it again", async () => {
  const model = await startModelServer();
  const env = {
    LARDER_MODEL: "small",
    OPENAI_BASE_URL: model.url,
    LARDER_MODEL_CHUNK_TOKENS: "100",
    LARDER_LEASE: "2s",
    LARDER_RECONCILE_EVERY: "200ms",
  };
  const larder = await startLarder({ env, workers: ["store-raw", "reconcile"] });
  const doomed = spawnLarder(["worker", "interpret"], { cwd: larder.env.LARDER_DATA_DIR, env: larder.env });
  onTestFinished(() => Promise.all([doomed.stop("SIGKILL"), model.close(), larder.stop()]));
  model.behaviour.next = [null, "stall"];
  const { item_id } = await larder.upload(
    Array.from({ length: 20 }, (_, n) => `Jar ${n} holds plum jam.`).join("\n\n"),
  );
  await until(() => model.requests.length === 2);
  await doomed.stop("SIGKILL");

  await larder.startWorkers("interpret");
  const item = await larder.untilStage(item_id, "ready", "failed");
  expect(item.run.interpretation_config.extractor_type).toBe("model");
  expect(model.requests.filter(({ document }) => document === model.requests[0].document)).toHaveLength(1);
});
