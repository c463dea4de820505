import { createHash } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { afterAll, describe, expect, test } from "vitest";
import { builtFile } from "../../shared/base/package-paths.ts";
import { startLarder } from "../support/larder.ts";
import { startModelServer } from "../support/model-server.ts";
import { scratchFolder } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";

const [model, site, folder] = await Promise.all([startModelServer(), startSite(), scratchFolder()]);
const larder = await startLarder({ env: { OPENAI_BASE_URL: model.url, LARDER_MODEL: "stand-in" } });
const clients = [];
afterAll(async () => {
  await Promise.all(clients.map((client) => client.close()));
  await Promise.all([larder.stop(), site.close(), model.close()]);
});

const RULES = { extractor_type: "rule_based" };
const base64 = (text) => Buffer.from(text).toString("base64");
const TRANSPORTS = {
  stdio: (token) =>
    new StdioClientTransport({
      command: process.execPath,
      args: [builtFile("apps/cli/main.js"), "mcp"],
      cwd: folder,
      env: { LARDER_URL: larder.url, LARDER_TOKEN: token, LARDER_LOG_LEVEL: "trace" },
    }),
  http: (token, url = larder.url) =>
    new StreamableHTTPClientTransport(new URL(`${url}/mcp`), {
      requestInit: { headers: { authorization: `Bearer ${token}` } },
    }),
};

async function connect(transport, options = {}) {
  const client = new Client({ name: "test", version: "1.0.0" }, options);
  const faults = [];
  client.onerror = (error) => faults.push(error.message);
  clients.push(client);
  await client.connect(transport);
  const attempt = (name, input) => client.callTool({ name, arguments: input });
  return {
    client,
    faults,
    async call(name, input = {}) {
      const { isError, content, structuredContent } = await attempt(name, input);
      expect(isError ? content[0].text : JSON.parse(content[0].text)).toEqual(structuredContent);
      return structuredContent;
    },
    async refusal(name, input) {
      const { isError, content } = await attempt(name, input);
      expect(isError).toBe(true);
      return content[0].text;
    },
  };
}

describe.each(Object.keys(TRANSPORTS))("over %s", async (name) => {
  const tenant = await larder.newTenant();
  const { client, call, refusal, faults } = await connect(TRANSPORTS[name](tenant.token));

  test("a document is ingested, found, read, corrected and reinterpreted", async () => {
    const text = "Gooseberry fool\n\nStew the gooseberries, then fold them into cream.";
    const given = {
      content: base64(text),
      file_name: "fool.txt",
      mime_type: "text/plain",
      interpretation_config: RULES,
    };
    const { item_id, source_id, interpretation, ...stored } = await call("ingest", given);
    const content_hash = createHash("sha256").update(text).digest("hex");
    expect(stored).toMatchObject({ content_hash, storage_status: "uploaded", deduplicated: false });
    expect(interpretation).toMatchObject({
      entities: [{ entity_id: item_id, entity_type: "document" }],
      unknown_field_count: 0,
      extraction_completeness: "complete",
      previous_run_id: null,
    });
    expect((await call("search", { query: "cream" })).data).toMatchObject([
      { item_id, snippet: expect.stringContaining("into cream") },
    ]);
    expect(await call("read_text", { item_id, length: 10 })).toEqual({
      text: "Gooseberry",
      total_length: text.length,
      next_offset: 10,
    });

    await call("correct", { entity_id: item_id, field: "title", value: "A summer pudding", reason: "clearer" });
    const again = await call("reinterpret", { source_id, interpretation_config: { extractor_type: "model" } });
    expect(again).toMatchObject({
      status: "completed",
      previous_run_id: interpretation.run_id,
      confidence: expect.any(Number),
    });
    expect(again.entities[0].fields.title).toBe("A summer pudding");
    expect(await call("get_item", { item_id })).toMatchObject({
      run: { id: again.run_id },
      fields: { title: "A summer pudding" },
    });
    expect(await call("get_run", { run_id: interpretation.run_id })).toMatchObject({ is_current: false });
    expect(await call("ingest", { ...given, interpret: false })).toMatchObject({
      source_id,
      deduplicated: true,
      interpretation: null,
    });
    expect(await (await fetch(`${larder.url}/metrics`)).text()).toMatch(
      /^larder_model_tokens_total\{direction="input"\} [1-9]/m,
    );
  });

  test("a URL that failed says why, and is tried again when it is asked for again", async () => {
    const given = { external_url: site.url(`/${name}.txt`), interpretation_config: RULES };
    expect(await refusal("ingest", given)).toMatch(/HTTP_ERROR.*404/);
    site.serve(`/${name}.txt`, "Sloe gin\n\nPrick each sloe.");
    expect(await call("ingest", given)).toMatchObject({ stage: "ready", interpretation: { status: "completed" } });
  });

  test("structured facts are kept with their raw text", async () => {
    expect((await call("list_entity_types")).data.map((type) => type.name)).toContain("product");
    const given = { entity_type: "product", properties: { name: "Jar", price: 3 }, raw_content: "Jar, 3" };
    const { entity_id, observation_id } = await call("ingest_structured", given);
    expect((await call("get_entity", { entity_id })).snapshot).toEqual(given.properties);
    expect(await tenant.text(`/observations/${observation_id}/file`)).toBe("Jar, 3");
  });

  test(`file paths are ${name === "stdio" ? "read" : "refused"}`, async () => {
    const path = join(folder, "crock.txt");
    await writeFile(path, "A crock of kraut");
    const calls = [
      ["ingest", { file_path: path, interpret: false }],
      ["ingest_structured", { entity_type: "product", properties: { name: "Crock" }, raw_file_path: path }],
    ];
    if (name === "http") {
      for (const each of calls) expect(await refusal(...each)).toContain("over stdio only");
      return;
    }
    const [file, facts] = [await call(...calls[0]), await call(...calls[1])];
    expect((await tenant.item(file.item_id)).original_filename).toBe("crock.txt");
    expect(facts.source_id).toBe(file.source_id);
    expect(await refusal("ingest", { file_path: "absent.txt" })).toContain("FILE_NOT_FOUND");
  });

  test("bad input is refused with its remedy, and nothing but the protocol was on the wire", async () => {
    expect(await refusal("ingest", {})).toContain("exactly one");
    expect(await refusal("ingest", { content: base64("a"), external_url: site.url("/") })).toContain("exactly one");
    expect(await refusal("ingest", { content: "plain words here" })).toContain("not base64");
    expect(await refusal("ingest", { content: base64("a".repeat(2 ** 20)) })).toContain("under 1 MB");
    expect((await client.listTools()).tools).toHaveLength(11);
    expect(faults).toEqual([]);
  });
});

test("a token's scopes and tenant hold, also in the newest revision of the protocol", async () => {
  expect((await fetch(`${larder.url}/mcp`, { method: "POST" })).status).toBe(401);
  const { item_id } = await (await larder.newTenant()).upload("Another tenant's", "theirs.txt", { interpret: "false" });
  const withScope = async (scope) =>
    connect(TRANSPORTS.http((await larder.post("/tokens", { scopes: [scope] })).token), {
      versionNegotiation: { mode: "auto" },
    });
  const [reader, feeder] = [await withScope("read"), await withScope("ingest")];
  expect(await reader.refusal("get_item", { item_id })).toContain("NOT_FOUND");
  expect(await reader.refusal("ingest", { content: base64("no") })).toContain("FORBIDDEN");
  expect(await feeder.refusal("search", {})).toContain("FORBIDDEN");
  const blind = await feeder.call("ingest", { content: base64("Not to be read back") });
  expect(blind).toMatchObject({ source_id: expect.any(String), interpretation: { status: "pending", entities: [] } });
});

test("the wait for a run is bounded, and the answer names the run to ask about", async ({ onTestFinished }) => {
  const stalled = await startLarder({ env: { LARDER_MCP_WAIT: "100ms" }, workers: ["store-raw"] });
  onTestFinished(() => stalled.stop());
  const { item_id } = await stalled.upload("Waiting");
  await stalled.untilStage(item_id, "interpreting");
  const { call } = await connect(TRANSPORTS.http(stalled.token, stalled.url));
  expect((await call("ingest", { content: base64("Waiting") })).interpretation).toMatchObject({
    status: "pending",
    run_id: expect.any(String),
  });
});
