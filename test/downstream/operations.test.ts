import { afterAll, describe, expect, test } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { createLogger } from "../../shared/base/log/logger.ts";
import { startLarder } from "../support/larder.ts";
import { answer, startSite } from "../support/site.ts";
import { until } from "../support/until.ts";

const larder = await startLarder({ workers: ["fetch", "store-raw"] });
const [site, otherSite, busySite] = await Promise.all([startSite(), startSite(), startSite()]);
afterAll(() => Promise.all([larder.stop(), site.close(), otherSite.close(), busySite.close()]));

const stageOf = async (client, kind) => (await client.get("/operations")).stages.find((stage) => stage.kind === kind);
const hostOf = (of) => new URL(of.origin).host;
const scrape = (from, headers = {}) => fetch(`${from.url}/metrics`, { headers });

test("a stage with work and no worker says so, and its work can be cancelled and taken up again", async () => {
  const { item_id } = await larder.upload("Marrow\n\nStore it dry.");
  await larder.untilStage(item_id, "interpreting");
  expect(await stageOf(larder, "interpret")).toMatchObject({
    waiting: 1,
    workers: 0,
    no_worker: true,
    oldest_wait_seconds: expect.any(Number),
  });
  expect(await stageOf(larder, "store-raw")).toMatchObject({ workers: 1, no_worker: false });
  expect(await larder.post(`/items/${item_id}/cancel`)).toMatchObject({
    stage: "skipped",
    error: { code: "CANCELLED" },
  });
  expect(await stageOf(larder, "interpret")).toMatchObject({ waiting: 0, no_worker: false });
  expect(await larder.post("/operations/retry", { code: "CANCELLED", host: null })).toEqual({ count: 1 });

  // Another process does the work and exits, and what it counted stays.
  const other = await startLarder({ env: larder.env, workers: ["interpret"] });
  await larder.untilStage(item_id, "ready").finally(() => other.stop());
  expect((await larder.request("POST", `/items/${item_id}/cancel`)).body.code).toBe("NOT_CANCELLABLE");
  expect((await stageOf(larder, "interpret")).done_per_minute).toBeGreaterThan(0);
  const { points } = await larder.get("/operations/throughput");
  expect(points.reduce((total, point) => total + (point.done.interpret ?? 0), 0)).toBe(1);
  const lines = (await (await scrape(larder)).text()).split("\n");
  expect(lines).toEqual(
    expect.arrayContaining([
      'larder_steps_total{stage="interpret",outcome="done"} 1',
      'larder_step_duration_seconds_bucket{stage="interpret",le="+Inf"} 1',
      'larder_step_duration_seconds_count{stage="interpret"} 1',
      'larder_queue_depth{stage="interpret",state="waiting"} 0',
      'larder_stored_bytes{kind="raw"} 21',
      "larder_store_uploaded_bytes_total 21",
      "larder_store_download_seconds_count 1",
      "larder_dedup_ratio 0",
    ]),
  );
});

test("failures are grouped by cause and host, and a retry drives one group alone", async () => {
  const tenant = await larder.newTenant();
  await tenant.ingest([site.url("/a"), site.url("/b"), otherSite.url("/a")], { interpret: false });
  const groups = await tenant.all("/operations/failures");
  expect(groups).toMatchObject([
    { state: "failed", code: "HTTP_ERROR", host: hostOf(site), count: 2, message: expect.stringContaining("404") },
    { state: "failed", code: "HTTP_ERROR", host: hostOf(otherSite), count: 1 },
  ]);
  expect(await larder.all("/operations/failures")).toEqual([]);

  for (const each of [site, otherSite]) for (const path of ["/a", "/b"]) each.serve(path, `now at ${path}`);
  expect(await tenant.post("/operations/retry", { code: "HTTP_ERROR", host: hostOf(site) })).toEqual({ count: 2 });
  await tenant.idle();
  expect((await tenant.get("/status")).items).toMatchObject({ ready: 2, failed: 1 });
});

test("a dismissed failure stays dismissed through a review, until it is retried", async ({ onTestFinished }) => {
  const other = await startLarder({ env: larder.env, workers: ["interpret", "thumbnail"] });
  onTestFinished(() => other.stop());
  const tenant = await larder.newTenant();
  const { id, stage, error } = await tenant.ingestFile("%PDF-1.7\nThis is cut short.", "damaged.pdf");
  expect(stage).toBe("failed");
  await tenant.post(`/items/${id}/cancel`);
  for (const decision of ["reject", "reopen"]) {
    await tenant.post(`/items/${id}/review`, { decision });
    expect(await tenant.item(id)).toMatchObject({ stage: "skipped", error: { code: "CANCELLED" } });
  }
  await tenant.post(`/items/${id}/retry`);
  await tenant.idle();
  expect(await tenant.item(id)).toMatchObject({ stage: "failed", error });
});

test("a paused host is shown with its reason to those who wait for it, and their items can be cancelled", async () => {
  const tenant = await larder.newTenant();
  await tenant.post("/items", { urls: [busySite.serve("/a", answer(429, { "retry-after": "3600" }))] });
  const [group] = await until(async () => {
    const groups = await tenant.all("/operations/failures");
    return groups.length > 0 && groups;
  });
  expect(group).toMatchObject({ state: "retrying", host: hostOf(busySite), count: 1 });
  const { holds, workers } = await tenant.get("/operations");
  expect(holds).toMatchObject([
    { kind: "fetch", lane: hostOf(busySite), waiting: 1, reason: { message: expect.any(String) } },
  ]);
  expect(workers).toMatchObject([{ host: null, stages: expect.arrayContaining(["fetch"]) }]);
  expect((await larder.get("/operations")).holds).toEqual([]);

  expect(await tenant.post("/operations/cancel", { host: group.host })).toEqual({ count: 1 });
  expect(await tenant.get("/status")).toMatchObject({ idle: true, items: { skipped: 1 } });
});

test("beyond this machine, metrics take the admin token or their own", async ({ onTestFinished }) => {
  const bearer = (token) => ({ authorization: `Bearer ${token}` });
  expect((await scrape(larder, { "x-forwarded-for": "192.0.2.1" })).status).toBe(401);
  const guarded = await startLarder({ env: { ...larder.env, LARDER_METRICS_TOKEN: "for-prometheus" }, workers: [] });
  onTestFinished(() => guarded.stop());
  const tokens = ["for-prometheus", larder.token, (await larder.newTenant()).token];
  const answers = await Promise.all([{}, ...tokens.map(bearer)].map((headers) => scrape(guarded, headers)));
  expect(answers.map((each) => each.status)).toEqual([401, 200, 200, 403]);
});

describe("logs", () => {
  function logged(isTTY, write) {
    const lines = [];
    const config = parseConfig({ OPENAI_API_KEY: "model-key-1234" });
    write(createLogger(config, "fetch", { isTTY, write: (line) => lines.push(line) }));
    return lines;
  }

  test("hold no secret setting, login or key, and stay JSON", () => {
    const err = Object.assign(new Error("refused model-key-1234"), { headers: { cookie: "hunter2" } });
    const url = "https://user:hunter2@example.com/feed?page=2&api_key=hunter2";
    const [line] = logged(false, (log) => log.info({ err, url, item_id: "7" }, "sent Bearer hunter2hunter2"));
    expect(line).not.toMatch(/hunter2|model-key/);
    expect(JSON.parse(line)).toMatchObject({
      item_id: "7",
      url: "https://[hidden]@example.com/feed?page=2&api_key=[hidden]",
    });
  });

  test("on a terminal are warnings only, one readable line each, without escapes", () => {
    const lines = logged(true, (log) => {
      log.info("routine");
      log.child({ item_id: "7" }).warn({ reason: { code: "TIMEOUT", message: "Too slow." } }, "a \x1b[2Jstep failed");
    });
    expect(lines.map((line) => line.slice(9))).toEqual([
      'warn  fetch: a  [2Jstep failed  item_id=7 reason="TIMEOUT: Too slow."\n',
    ]);
  });
});
