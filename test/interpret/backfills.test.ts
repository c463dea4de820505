import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { type ModelServer, startModelServer } from "../support/model-server.ts";
import { runLarder } from "../support/processes.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";

const note = (n) => `Crop ${n}\n\nStore crop ${n} in a cool, dry place.`;
const page = (n) =>
  `<!doctype html><html lang="en"><title>Crop ${n}</title><article><h1>Crop ${n}</h1><p>${`Store crop ${n} in a cool, dry place. `.repeat(5)}</p></article></html>`;
const WITH_MODEL = { model: "small" };
const BULK_MS = 240_000;

let model: ModelServer;
let larder: Awaited<ReturnType<typeof startLarder>>;
let client: typeof larder;

beforeAll(async () => {
  model = await startModelServer();
  larder = await startLarder({
    env: {
      OPENAI_BASE_URL: model.url,
      LARDER_MODEL_PRICES: "small=1/4",
      LARDER_RECONCILE_EVERY: "300ms",
      LARDER_RETAIN_REJECTED: "0",
    },
  });
});
afterAll(async () => {
  await model.close();
  await larder.stop();
});
beforeEach(async () => {
  model.reset();
  client = await larder.newTenant();
});

async function uploadNotes(count, query = {}) {
  const uploads = await Promise.all(Array.from({ length: count }, (_, n) => client.upload(note(n), `${n}.txt`, query)));
  await client.idle();
  return uploads;
}

async function backfill(body = {}) {
  const { id } = await client.post("/backfills", { interpretation_config: WITH_MODEL, ...body });
  await client.idle();
  return client.get(`/backfills/${id}`);
}

const shown = async () =>
  (await client.all("/items")).map(({ id, stage, fields, run }) => ({ id, stage, fields, run }));
const usage = async () => (await client.get("/status")).usage;
const setLimits = (limits) => larder.patch(`/tenants/${client.tenantId}`, limits);

test("200 pages are backfilled with another prompt, promoted and rolled back, with the site off", async () => {
  const site = await startSite();
  const urls = Array.from({ length: 200 }, (_, n) => site.serve(`/${n}`, page(n), { "content-type": "text/html" }));
  const { data } = await client.post("/items", { urls, interpretation_config: WITH_MODEL });
  await client.idle(BULK_MS);
  const [corrected, published, plain] = await Promise.all(data.slice(0, 3).map(({ id }) => client.item(id)));
  await client.post(`/entities/${corrected.entity_id}/corrections`, { field: "title", value: "The right title" });
  for (const decision of ["approve", "publish"]) await client.post(`/items/${published.id}/review`, { decision });
  // Off, but still counting: a closed port could not show that nothing tried it.
  for (const url of urls) site.serve(new URL(url).pathname, (request) => request.destroy());
  const requestsBefore = site.requests.length;
  const observations = () =>
    larder.sql("select to_jsonb(o) as row from observations o where tenant_id = $1 order by id", [client.tenantId]);
  const [before, observed] = [await shown(), await observations()];
  const title = async ({ id }) => (await client.item(id)).fields.title;

  await client.post("/prompts", { name: "loud", instructions: "Write titles in capitals." });
  model.behaviour.answer = ({ instructions, document }) =>
    instructions.includes("capitals") ? { title: /crop \d+/i.exec(document)[0].toUpperCase() } : undefined;
  const sample = await backfill({ interpretation_config: { ...WITH_MODEL, prompt: "loud" }, sample: 10 });
  expect(sample).toMatchObject({ status: "completed", progress: { total: 200, completed: 10, held: 190 } });
  expect(model.requests).toHaveLength(210);

  const path = `/backfills/${sample.id}`;
  await client.post(`${path}/resume`);
  await client.idle(BULK_MS);
  const whole = await client.get(path);
  expect(whole).toMatchObject({ status: "completed", progress: { completed: 200, remaining: 0, held: 0 } });
  expect((sample.cost + sample.projected_cost) / whole.cost).toBeCloseTo(1, 1);
  expect((await client.get(`${path}/diff`)).summary).toEqual({
    outcomes: { changed: 200 },
    fields: { title: 200 },
    entities: 0,
  });
  expect((await client.all(`${path}/diff`)).find(({ item_id }) => item_id === plain.id).changes).toEqual([
    { field: "title", before: plain.fields.title, after: "CROP 2" },
  ]);
  expect(await shown()).toEqual(before);

  expect(await client.post(`${path}/promote`)).toMatchObject({ status: "promoted", progress: { promoted: 200 } });
  expect([await title(plain), await title(corrected)]).toEqual(["CROP 2", "The right title"]);
  expect(await client.item(published.id)).toMatchObject({ run: { id: published.run.id }, has_update: true });

  expect((await client.post(`${path}/rollback`)).status).toBe("rolled_back");
  expect(await shown()).toEqual(before);
  expect(await title(corrected)).toBe("The right title");
  expect((await client.item(published.id)).has_update).toBe(false);
  expect((await observations()).slice(0, observed.length)).toEqual(observed);
  expect(site.requests).toHaveLength(requestsBefore);
  expect((await client.post("/check")).problems).toEqual([]);
  await site.close();
}, 600_000);

describe("a backfill", () => {
  test("chooses sources by type, status, date and config", async () => {
    const [first] = await uploadNotes(2);
    await client.ingestFile(page(7), "7.html", { interpretation_config: JSON.stringify(WITH_MODEL) });
    await client.post(`/items/${first.item_id}/review`, { decision: "approve" });
    const totals = [];
    for (const filter of [
      { mime: "text/html" },
      { mime: "text/*" },
      { status: "approved" },
      { since: "2020-01-01", until: "2021-01-01" },
      { extractor_type: "rule_based" },
      { model: "small", prompt_version: 1 },
      { feed_id: crypto.randomUUID() },
    ]) {
      totals.push((await client.post("/backfills", { filter, interpretation_config: {} })).progress.total);
    }
    expect(totals).toEqual([1, 3, 1, 0, 2, 1, 0]);
    const yearZero = { filter: { since: "0000-01-01" }, interpretation_config: {} };
    expect((await client.request("POST", "/backfills", yearZero)).status).toBe(400);
    await client.idle();
    expect((await client.all("/backfills")).map(({ progress }) => progress.completed).reverse()).toEqual(totals);
  });

  test("shows the entities that it changes, even where no field does", async () => {
    const [ann, bob] = [{ name: "Ann" }, { name: "Bob" }];
    model.behaviour.answer = () => ({ entities: { person: [ann, bob] } });
    const [first] = await uploadNotes(2, { interpretation_config: JSON.stringify(WITH_MODEL) });
    model.behaviour.answer = ({ document }) => ({
      entities: { person: document.includes("crop 0") ? [{ ...ann, role: "grower" }, { name: "Cy" }] : [bob, ann] },
    });
    const { summary, data } = await client.get(`/backfills/${(await backfill()).id}/diff?outcome=changed`);
    expect(summary).toEqual({ outcomes: { changed: 1, unchanged: 1 }, fields: {}, entities: 1 });
    expect(data).toMatchObject([{ source_id: first.source_id, changes: [] }]);
    expect(data[0].entities).toMatchObject({
      added: [{ entity_type: "person", properties: { name: "Cy" } }],
      removed: [{ properties: bob }],
      changed: [{ changes: [{ field: "role", before: null, after: "grower" }] }],
    });
  });

  test("reports sources whose bytes are gone and runs that fail, which keep their results", async () => {
    const [gone, refused] = await uploadNotes(3);
    const earlier = await backfill({ interpretation_config: {} });
    await client.post(`/items/${gone.item_id}/review`, { decision: "reject" });
    await client.post("/gc");
    model.behaviour.always = ({ document }) => (document.includes("crop 1") ? "refusal" : undefined);
    const { id, progress } = await backfill();
    expect(progress).toMatchObject({ total: 3, completed: 1, failed: 1, skipped: 1 });
    const only = (outcome) => client.all(`/backfills/${id}/diff?outcome=${outcome}`);
    expect(await only("skipped")).toMatchObject([{ source_id: gone.source_id, error: { code: "BYTES_GONE" } }]);
    expect(await only("failed")).toMatchObject([{ source_id: refused.source_id, error: { code: "MODEL_REFUSED" } }]);
    expect(await client.item(refused.item_id)).toMatchObject({ stage: "ready", fields: { title: "Crop 1" } });

    model.behaviour.always = undefined;
    await client.post(`/backfills/${id}/resume`, { retry_failed: true });
    await client.idle();
    expect((await client.post(`/backfills/${id}/promote`)).progress).toMatchObject({ promoted: 2, skipped: 1 });
    expect((await client.post(`/backfills/${earlier.id}/promote`)).progress).toMatchObject({
      completed: 3,
      promoted: 2,
    });
  });

  test("can be cancelled, at no cost in quota, and resumed; new items go on meanwhile", async () => {
    await uploadNotes(12);
    const release = model.hold();
    const { id } = await client.post("/backfills", { interpretation_config: WITH_MODEL });
    await until(() => model.requests.length > 0);
    await client.untilStage((await client.upload(note(99))).item_id, "ready");
    expect((await client.request("POST", `/backfills/${id}/promote`)).body.code).toBe("BACKFILL_STATUS");
    expect((await larder.request("POST", `/backfills/${id}/cancel`)).status).toBe(404);
    expect((await client.post(`/backfills/${id}/cancel`)).status).toBe("cancelled");
    release();
    await client.idle();
    expect((await usage()).runs_this_month).toBe(13);

    await client.post(`/backfills/${id}/resume`);
    await client.idle();
    expect(await client.get(`/backfills/${id}`)).toMatchObject({ status: "completed", progress: { completed: 12 } });
  });

  test("that was rolled back stays so when a later one is rolled back too", async () => {
    await uploadNotes(2);
    const before = await shown();
    const [first, second] = [await backfill(), await backfill({ interpretation_config: { model: "large" } })];
    for (const step of [`${first.id}/promote`, `${second.id}/promote`, `${first.id}/rollback`]) {
      await client.post(`/backfills/${step}`);
    }
    expect((await shown()).map(({ run }) => run.backfill_id)).toEqual([second.id, second.id]);
    await client.post(`/backfills/${second.id}/rollback`);
    expect(await shown()).toEqual(before);
  });

  test("changes the version of a pinned item whose waiting update it replaces", async () => {
    const [{ item_id, source_id }] = await uploadNotes(1);
    await client.post(`/items/${item_id}/review`, { decision: "approve" });
    await client.post(`/sources/${source_id}/reinterpret`);
    await client.idle();
    const seen = await client.item(item_id);
    await client.post(`/backfills/${(await backfill()).id}/promote`);
    expect(seen.has_update).toBe(true);
    expect((await client.item(item_id)).version).toBeGreaterThan(seen.version);
  });

  test("does not replace a later reinterpretation", async () => {
    const [{ source_id, item_id }] = await uploadNotes(1);
    const { id } = await backfill();
    const { run_id } = await client.post(`/sources/${source_id}/reinterpret`);
    await client.idle();
    expect((await client.post(`/backfills/${id}/promote`)).progress.promoted).toBe(0);
    expect((await client.item(item_id)).run.id).toBe(run_id);
  });

  test("mends a failed item, and its rollback shows the failure again", async () => {
    model.behaviour.next = ["refusal"];
    await uploadNotes(1, { interpretation_config: JSON.stringify(WITH_MODEL) });
    const before = await shown();
    const { id } = await backfill({ filter: { stage: "failed" } });
    expect(await shown()).toEqual(before);
    await client.post(`/backfills/${id}/promote`);
    expect(await shown()).toMatchObject([{ stage: "ready", fields: { title: "Crop 0" } }]);
    await client.post(`/backfills/${id}/rollback`);
    expect(await shown()).toEqual(before);
  });

  test("waits for room in the quota", async () => {
    await uploadNotes(3);
    await setLimits({ run_limit: 5 });
    const { id, ...stalled } = await backfill({ interpretation_config: {} });
    expect(stalled).toMatchObject({ progress: { completed: 2 }, waiting: { code: "INTERPRETATION_QUOTA_EXCEEDED" } });
    await setLimits({ run_limit: 6 });
    await until(async () => (await client.get(`/backfills/${id}`)).status === "completed");
  });
});

test("the commands reinterpret an item, and take a backfill from sample to promotion", async () => {
  const [{ item_id }] = await uploadNotes(3);
  const options = { cwd: larder.env.LARDER_DATA_DIR, env: { LARDER_URL: client.url, LARDER_TOKEN: client.token } };
  const run = async (...args) => {
    const { status, stdout, stderr } = await runLarder(args, options);
    expect(status, stderr).toBe(0);
    return stdout;
  };
  model.behaviour.answer = () => ({ entities: { place: [{ name: "Kent" }] } });
  expect(await run("reinterpret", item_id, "--model", "small")).toMatch(
    /completed \(small.*summary\n.*\+ "In sum.*place\n.*Kent/s,
  );
  const sample = JSON.parse(await run("backfill", "start", "--model", "large", "--sample", "1", "--json"));
  expect(sample.progress).toMatchObject({ completed: 1, held: 2 });
  expect(await run("backfill", "resume", sample.id)).toMatch(/3: 3 completed/);
  expect(await run("backfill", "diff", sample.id)).toMatch(/Kent.*Fields .*summary 2.*Entities +changed in 2/s);
  expect(await run("backfill", "promote", sample.id)).toMatch(/Status +promoted/);
});

describe("quotas", () => {
  test("fifty concurrent requests with ten runs left start exactly ten", async () => {
    const uploads = await uploadNotes(50, { interpret: "false" });
    await setLimits({ run_limit: 10 });
    const answers = await Promise.all(
      uploads.map(({ source_id }) => client.request("POST", `/sources/${source_id}/reinterpret`)),
    );
    await client.idle();
    expect(answers.map(({ status, body }) => body.code ?? status).sort()).toEqual([
      ...Array(10).fill(202),
      ...Array(40).fill("INTERPRETATION_QUOTA_EXCEEDED"),
    ]);
    expect((await shown()).filter(({ run }) => run)).toHaveLength(10);
    expect((await usage()).runs_this_month).toBe(10);
  });

  test("an item over the run quota keeps its bytes, and resumes with a higher limit or a new month", async () => {
    await setLimits({ run_limit: 2 });
    await uploadNotes(5);
    const skipped = () => client.all("/items?stage=skipped");
    const [item, ...others] = await skipped();
    expect([item.error.code, others.length]).toEqual(["INTERPRETATION_QUOTA_EXCEEDED", 2]);
    expect(await client.text(`/items/${item.id}/file`)).toMatch(/^Crop \d/);

    await setLimits({ run_limit: 3 });
    await client.idle();
    expect(await skipped()).toHaveLength(2);
    const month = `runs:${new Date().toISOString().slice(0, 7)}`;
    const inMonth = [client.tenantId, month];
    await larder.context.db.system(async (tx) => {
      await tx.lock("tallies");
      await tx.client.query("update tallies set name = 'runs:2001-01' where tenant_id = $1 and name = $2", inMonth);
    });
    await until(async () => (await client.all("/items?stage=ready")).length === 5);
  });

  test("concurrent uploads stop at the storage limit, duplicates cost nothing, and collection gives room back", async () => {
    const size = note(0).length;
    await setLimits({ storage_limit: 3 * size });
    const send = (n) => client.request("POST", "/uploads?filename=a.txt", note(n));
    const answers = await Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map(send));
    expect(answers.map(({ status, body }) => body.code ?? status).sort()).toEqual([
      ...Array(3).fill(201),
      ...Array(5).fill("STORAGE_QUOTA_EXCEEDED"),
    ]);
    expect((await send(answers.findIndex(({ status }) => status === 201))).body.deduplicated).toBe(true);
    await client.idle();
    expect(await usage()).toMatchObject({ storage_bytes: 3 * size, runs_this_month: 3 });

    const kept = answers.find(({ status }) => status === 201).body;
    for (const { id, source } of await client.all("/items")) {
      if (source.id === kept.source_id) await client.post(`/items/${id}/review`, { decision: "reject" });
    }
    await client.post("/gc");
    expect((await send(8)).status).toBe(201);
  });
});
