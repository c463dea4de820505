import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { modelServerOf } from "../../shared/record/model/server.ts";
import { startLarder } from "../support/larder.ts";
import { type ModelServer, startModelServer } from "../support/model-server.ts";
import { pdf, textAt } from "../support/pdfs.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";

const note = (subject = "apples") =>
  `Keeping ${subject}\nBy the Orchard Society\n\nWrap all ${subject} in paper. The Cold Store Company holds them until spring. Refrigeration helps.`;
const HTML = { "content-type": "text/html" };
const page = (words, stamp) =>
  `<!doctype html><html lang="en"><title>Cellar notes</title><!-- ${stamp} --><article><h1>Cellar notes</h1><p>${words.repeat(6)}</p></article></html>`;
const RULES = JSON.stringify({ extractor_type: "rule_based" });

let model: ModelServer;
let larder: Awaited<ReturnType<typeof startLarder>>;
let site: Awaited<ReturnType<typeof startSite>>;
let client: typeof larder;

beforeAll(async () => {
  [model, site] = await Promise.all([startModelServer(), startSite()]);
  larder = await startLarder({
    env: {
      LARDER_MODEL: "small",
      OPENAI_BASE_URL: model.url,
      LARDER_MODEL_PRICES: "small=1/4,embedder=0.5",
      LARDER_MODEL_PAUSE: "200ms",
      LARDER_MODEL_CHUNK_TOKENS: "400",
      LARDER_RUN_TIMEOUT: "6s",
      LARDER_RECONCILE_EVERY: "300ms",
      LARDER_LOG_LEVEL: process.env.LARDER_LOG_LEVEL ?? "silent",
    },
  });
});
afterAll(async () => {
  await Promise.all([model.close(), site.close()]);
  await larder.stop();
});
beforeEach(async () => {
  model.reset();
  client = await larder.newTenant();
});

const runsOf = async (item) => (await client.get(`/sources/${item.source.id}/runs`)).data;

test("a model run records its config, cost, evidence, entities, prompt and response", async () => {
  model.behaviour.answer = () => ({
    mood: { value: "practical", quote: "not in the text" },
    lead_image_url: "http://127.0.0.1:1/pixel.gif",
    entities: {
      organization: [
        { name: { value: "Cold Store Company", quote: "The Cold Store Company holds" }, founded: "1901" },
        { name: "cold store  company", kind: 7 },
        { location: "nameless" },
      ],
      spaceship: [{ name: "Pippin" }],
    },
  });
  const item = await client.ingestFile(note());
  const run = await client.get(`/runs/${item.run.id}`);
  expect(item.fields).toMatchObject({ title: "Keeping apples", tags: ["refrigeration"], mood: "practical" });
  expect(item.fields).not.toHaveProperty("lead_image_url");
  expect(run.interpretation_config).toMatchObject({
    extractor_type: "model",
    model: "small",
    model_version: "small-2026-01-01",
    prompt: "default",
    prompt_version: 1,
    temperature: 0,
    schema_version: 1,
    sent: { response_format: "json_schema" },
  });
  expect(run).toMatchObject({ is_current: true, unknown_field_count: 2, extraction_completeness: "complete" });
  expect(run.confidence).toBeCloseTo(4 / 6);
  expect(run.entities).toMatchObject([
    { entity_type: "organization", properties: { name: "Cold Store Company", founded: "1901" } },
  ]);
  expect(run.details.dropped).toHaveLength(3);

  const { start, end, quote } = run.evidence.author;
  expect((await client.text(`/items/${item.id}/text`)).slice(start, end)).toBe(quote);
  expect(JSON.parse(await client.text(`/runs/${run.id}/artifacts/prompt`))).toEqual(model.requests[0].body);
  const { usage } = JSON.parse(await client.text(`/runs/${run.id}/artifacts/response`));
  expect([run.input_tokens, run.output_tokens]).toEqual([usage.prompt_tokens, usage.completion_tokens]);
  expect(run.cost).toBeCloseTo((usage.prompt_tokens + 4 * usage.completion_tokens) / 1e6, 9);
  expect(await runsOf(item)).toHaveLength(1);
  expect(model.requests[0].authorization).toBeUndefined();
  for (const path of [`/runs/${run.id}`, `/runs/${run.id}/artifacts/prompt`, `/sources/${item.source.id}/runs`]) {
    expect((await larder.request("GET", path)).status).toBe(404);
  }
});

test("a tenant's own fields and types are asked for, and evidence in a PDF has its page", async () => {
  const properties = { name: { type: "string" }, months: { type: "integer" }, kind: { enum: ["pome", "stone"] } };
  await client.post("/schemas", {
    name: "crop",
    json_schema: { type: "object", properties },
    identity_fields: ["name"],
  });
  const { json_schema } = await client.get("/schemas/document");
  json_schema.properties.advice = { type: "string", description: "The one thing to do." };
  await client.post("/schemas", { name: "document", json_schema });
  model.behaviour.answer = () => ({
    advice: { value: "wrap them", quote: "Wrap each quince" },
    entities: { crop: [{ name: { value: "Quince", quote: "quince" }, months: { value: 3, quote: "three months" } }] },
  });
  const pages = [textAt(72, 700, "Keeping fruit", 24), textAt(72, 700, "Wrap each quince, for three months.")];
  const item = await client.ingestFile(pdf(pages), "fruit.pdf");
  const run = await client.get(`/runs/${item.run.id}`);
  expect(model.requests).toMatchObject([{ body: { response_format: { json_schema: { strict: true } } } }]);
  expect(model.requests[0].instructions).toMatch(/"advice": .*The one thing to do.*"crop": .*"pome" \| "stone"/);
  expect(run).toMatchObject({ unknown_field_count: 0, evidence: { title: { page: 1 }, advice: { page: 2 } } });
  expect((await client.get(`/entities/${run.entities[0].entity_id}`)).snapshot).toEqual({ name: "Quince", months: 3 });
});

test("what a server refused is not sent again, and the run records what was", async () => {
  model.behaviour.rejects = ["temperature", "json_schema"];
  const asked = { interpretation_config: JSON.stringify({ model: "fussy", temperature: 0.7 }) };
  await client.ingestFile(note("pears"), "a.txt", asked);
  const { run } = await client.ingestFile(note("plums"), "b.txt", asked);
  expect(model.requests.map(({ status }) => status)).toEqual([400, 400, 200, 200]);
  expect(run).toMatchObject({
    cost: null,
    interpretation_config: { temperature: null, sent: { response_format: "json_object" } },
  });
});

test("an embedding is an artifact, also of a rule-based run", async () => {
  const interpretation_config = JSON.stringify({ extractor_type: "rule_based", embedding_model: "embedder" });
  const { run } = await client.ingestFile(note(), "a.txt", { interpretation_config });
  const embedding = JSON.parse(await client.text(`/runs/${run.id}/artifacts/embedding`));
  expect(embedding).toMatchObject({ model: "embedder", dimensions: 3, passages: [{ start: 0, end: note().length }] });
  expect(model.requests.map(({ path }) => path)).toEqual(["/v1/embeddings"]);
  expect(run.cost).toBeGreaterThan(0);
});

describe("when the model fails", () => {
  test.each([
    ["overloaded", "MODEL_UNAVAILABLE"],
    ["no_credit", "MODEL_NO_CREDIT"],
    ["bad_key", "MODEL_BAD_KEY"],
  ])("%s pauses its runs visibly, leaves rule-based results readable, and ends by itself", async (fault, code) => {
    model.behaviour.always = fault;
    const readable = async (subject) => {
      const { item_id } = await client.upload(note(subject));
      return until(async () => {
        const item = await client.item(item_id);
        return item.run && item.waiting?.reason?.code === code && item;
      });
    };
    const items = [await readable("pears"), await readable("plums")];
    for (const item of items) {
      expect(item).toMatchObject({
        stage: "interpreting",
        run: { interpretation_config: { extractor_type: "rule_based" } },
      });
      expect(await client.text(`/items/${item.id}/text`)).toContain("Refrigeration helps.");
    }
    const paused = await until(async () => (await client.get("/status")).paused[0]);
    expect(paused).toMatchObject({ model: "small", reason: { code } });
    const { item_id } = await client.upload(note("figs"), "figs.txt", { interpretation_config: RULES });
    await client.untilStage(item_id, "ready");

    model.behaviour.always = undefined;
    await client.idle();
    for (const { id } of items) expect((await client.item(id)).fields.summary).toMatch(/^In sum/);
    expect(await client.get("/status")).toMatchObject({ paused: [], usage: { runs_this_month: 3 } });
  });

  test("in the middle of a long document, no chunk is paid for twice", async () => {
    model.behaviour.next = [null, "reset", null, "half_body"];
    const item = await client.ingestFile(Array.from({ length: 40 }, (_, n) => note(`crop ${n}`)).join("\n\n"));
    const answered = model.requests.filter(({ status }) => status === 200).map(({ document }) => document);
    expect(item.run.interpretation_config.extractor_type).toBe("model");
    expect(answered.length).toBeGreaterThan(3);
    expect(new Set(answered).size).toBe(answered.length);
  });

  test("on one document for good, the run fails with its cause and cost, and can be retried", async () => {
    model.behaviour.always = "prose";
    const item = await client.ingestFile(note());
    expect(item).toMatchObject({ stage: "failed", error: { code: "MODEL_INVALID_ANSWER" } });
    const [failed] = await runsOf(item);
    expect(failed.cost).toBeGreaterThan(0);
    expect(await client.text(`/runs/${failed.id}/artifacts/response.repair`)).toContain("several things");
    model.behaviour.always = undefined;
    await client.post(`/items/${item.id}/retry`);
    expect((await client.untilStage(item.id, "ready")).fields.title).toBe("Keeping apples");
  });

  test("a mistyped model fails its own run instead of waiting for ever", async () => {
    model.behaviour.always = "unknown_model";
    const item = await client.ingestFile(note(), "a.txt", { interpretation_config: '{"model":"smoll"}' });
    expect(item.error).toMatchObject({ code: "MODEL_NOT_FOUND", message: expect.stringContaining("smoll") });
  });
});

describe("no model call is spent", () => {
  test("on new bytes with the same text", async () => {
    const url = site.serve("/notes", page("Keep the cellar cool and dry. ", 1), HTML);
    const [first] = await client.ingest([url]);
    site.serve("/notes", page("Keep the cellar cool and dry. ", 2), HTML);
    await client.post(`/items/${first.id}/refetch`);
    await client.idle();
    const second = await client.item(first.id);
    expect(second.source.id).not.toBe(first.source.id);
    expect(second).toMatchObject({ fields: first.fields, has_update: false, run: { input_tokens: 0 } });
    expect(model.requests).toHaveLength(1);

    site.serve("/notes", page("Air the cellar every week. ", 3), HTML);
    await client.post(`/items/${first.id}/refetch`);
    await client.idle();
    expect((await client.item(first.id)).has_update).toBe(true);
    expect(model.requests).toHaveLength(2);
  });

  test("on a wall, or a file with no text", async () => {
    const wall = `<!doctype html><title>Just a moment...</title><h1>Checking your browser before accessing this site</h1><p>Verify you are human. Enable JavaScript and cookies to continue.</p>`;
    expect((await client.ingestFile(wall, "wall.html")).error.code).toBe("ACCESS_WALL");
    expect((await client.ingestFile(Buffer.from([0, 1, 2, 3, 255, 0]), "blob.bin")).stage).toBe("ready");
    expect(model.requests).toEqual([]);
  });

  test("with a key alone", () => {
    expect(modelServerOf(parseConfig({ OPENAI_API_KEY: "sk-test" }))).toBeUndefined();
  });
});

describe("tags", () => {
  test("proposed at once in different spellings become one", async () => {
    const spellings = { apples: "AI", pears: "ai", plums: "#A.I." };
    const release = model.hold();
    model.behaviour.answer = ({ document }) => ({ tags: [spellings[/Keeping (\w+)/.exec(document)[1]]] });
    for (const subject of Object.keys(spellings)) await client.upload(note(subject));
    await until(() => model.requests.length === 3);
    release();
    await client.idle();
    const [{ tags }] = await client.all("/taxonomies");
    expect(tags).toHaveLength(1);
    expect((await client.all("/items")).map(({ fields }) => fields.tags)).toEqual([tags, tags, tags]);
  });

  test("come from a closed taxonomy until it is opened", async () => {
    const { id } = await client.post("/taxonomies", { name: "crops", closed: true, tags: ["Apples", "Pears"] });
    model.behaviour.answer = () => ({ tags: ["apples", "storage"] });
    expect((await client.ingestFile(note())).fields.tags).toEqual(["Apples"]);
    await client.patch(`/taxonomies/${id}`, { closed: false, remove: ["pears"] });
    expect((await client.ingestFile(note("figs"))).fields.tags).toEqual(["Apples", "storage"]);
    expect((await client.delete(`/taxonomies/${id}`)).tags).toEqual(["Apples", "storage"]);
    expect(await client.all("/taxonomies")).toEqual([]);
  });
});

describe("reinterpreting", () => {
  test("with a tenant's prompt makes a second run from stored bytes, and leaves the first as it was", async () => {
    const own = await startSite();
    const url = own.serve("/notes", page("Keep the cellar cool and dry. ", 1), HTML);
    const [item] = await client.ingest([url], { interpretation_config: { extractor_type: "rule_based" } });
    await own.close();
    const first = await client.get(`/runs/${item.run.id}`);
    const save = async (instructions) => (await client.post("/prompts", { name: "terse", instructions })).version;
    expect([await save("Be brief."), await save("Be brief."), await save("Be briefer.")]).toEqual([1, 1, 2]);

    const interpretation_config = { prompt: "terse", prompt_version: 1 };
    const opened = await client.post(`/sources/${item.source.id}/reinterpret`, { interpretation_config });
    await client.idle();
    expect(opened.previous_run_id).toBe(first.id);
    expect((await client.item(item.id)).run).toMatchObject({ id: opened.run_id, interpretation_config });
    expect(model.requests[0].instructions).toMatch(/^Be brief\.\n.*no instructions for you/s);
    expect(await client.get(`/runs/${first.id}`)).toEqual({ ...first, is_current: false });
    const diff = await client.get(`/runs/${first.id}/diff/${opened.run_id}`);
    expect(diff.text_changed).toBe(false);
    expect(diff.changes).toContainEqual({ field: "tags", before: null, after: ["cellar"] });
    expect(diff.config_changes).toContainEqual({ field: "extractor_type", before: "rule_based", after: "model" });
  });

  test("is refused for a bad config, for bytes not yet stored, and while a run is open", async () => {
    const { source } = await client.ingestFile(note());
    const ask = async (interpretation_config = undefined) => {
      const { status, body } = await client.request("POST", `/sources/${source.id}/reinterpret`, {
        interpretation_config,
      });
      return body.code ?? status;
    };
    expect(await ask({ prompt: "missing" })).toBe("UNKNOWN_PROMPT");
    expect(await ask({ modle: "small" })).toMatch(/INVALID|VALIDATION/);
    const bad = { interpretation_config: { prompt: "missing" } };
    for (const [path, body] of [
      ["/items", { urls: [site.url("/x")] }],
      ["/feeds", { url: site.url("/x") }],
      ["/backfills", {}],
    ]) {
      expect((await client.request("POST", path, { ...body, ...bad })).body.code).toBe("UNKNOWN_PROMPT");
    }
    const setStatus = (status) =>
      larder.sql("update blobs set status = $2 where tenant_id = $1 and kind = 'raw'", [client.tenantId, status]);
    await setStatus("pending");
    expect(await ask()).toBe("STORAGE_PENDING");
    await setStatus("uploaded");

    const release = model.hold();
    const answers = await Promise.all(Array.from({ length: 8 }, () => ask()));
    release();
    expect(answers.sort()).toEqual([202, ...Array(7).fill("INTERPRETATION_IN_PROGRESS")]);
    await client.idle();
  });
});

test("the log names the item of a run that fails, in its parser or with its model", async () => {
  const { log } = larder.context;
  const [level, written] = [log.level, vi.spyOn(process.stderr, "write").mockReturnValue(true)];
  onTestFinished(() => {
    written.mockRestore();
    log.level = level;
  });
  log.level = "info";
  model.behaviour.always = "refusal";
  const uploads = await Promise.all([client.upload("not json", "a.json"), client.upload(note(), "a.txt")]);
  const failures = () => written.mock.calls.map(String).filter((line) => line.includes("a step failed"));
  await until(() => failures().length === 2);
  for (const { item_id } of uploads) expect(failures().join()).toContain(item_id);
});

test("a takedown while the model is answering leaves no prompt, response or field behind", async () => {
  const release = model.hold();
  const { source_id, content_hash } = await client.upload(note());
  await until(() => model.requests.length === 1);
  await client.post("/takedowns", { content_hash, requester: "The Orchard Society", reason: "copyright" });
  release();
  await until(() => model.requests[0].status === 200);
  await client.ingestFile(note("pears"));
  const [{ id }] = await client.all(`/sources/${source_id}/runs`);
  const run = await client.get(`/runs/${id}`);
  expect(run).toMatchObject({ status: "failed", fields: null, details: null });
  expect(run.artifacts.map(({ name }) => name)).not.toContain("response");
  expect((await client.post("/check")).problems).toEqual([]);
});

test("a slow run keeps its heartbeat; one whose heartbeat stops fails, and its late answer is not used", async () => {
  const release = model.hold();
  const { item_id, source_id } = await client.upload(note());
  await until(() => model.requests.length === 1);
  const heartbeat = async () =>
    JSON.stringify(await larder.sql("select heartbeat_at from runs where source_id = $1", [source_id]));
  const first = await heartbeat();
  await until(async () => (await heartbeat()) !== first);

  const item = await until(async () => {
    await larder.sql("update runs set heartbeat_at = now() - interval '1 hour' where source_id = $1", [source_id]);
    const now = await client.item(item_id);
    return now.stage === "failed" && now;
  });
  release();
  expect(item.error.code).toBe("RUN_TIMEOUT");
  await until(() => model.requests[0].status === 200);
  expect((await runsOf(item)).map(({ status }) => status)).toEqual(["failed"]);
});

test.each([
  ["requests", { LARDER_MODEL_RPM: "2" }],
  ["tokens", { LARDER_MODEL_TPM: "3000", LARDER_MODEL_MAX_OUTPUT: "16" }],
])("%s a minute are limited over all workers", async (_, limit) => {
  const env = { LARDER_MODEL: "small", OPENAI_BASE_URL: model.url, ...limit };
  const one = await startLarder({ env, workers: ["store-raw", "interpret"] });
  const two = await startLarder({ env: one.env, workers: ["interpret"] });
  try {
    for (let n = 0; n < 6; n++) await one.upload(note(`crop ${n}`));
    await until(async () => {
      const { paused, queues } = await one.get("/status");
      const shown = (await one.all("/items")).every(({ run }) => run);
      return paused[0]?.reason.code === "MODEL_RATE_LIMITED" && queues.interpret.running === 0 && shown;
    });
    const tokens = model.requests.reduce((sum, { body }) => sum + JSON.stringify(body.messages).length / 4, 0);
    if (limit.LARDER_MODEL_RPM) expect(model.requests).toHaveLength(2);
    else expect(tokens).toBeLessThanOrEqual(3000);
    expect(model.requests.length).toBeGreaterThan(1);
  } finally {
    await Promise.all([one.stop(), two.stop()]);
  }
});
