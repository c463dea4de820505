import { readdir } from "node:fs/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { startFaultyProxy } from "../support/services/faulty-proxy.ts";
import { describeWithServices, scratchFolder } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";

const QUICK = {
  LARDER_LEASE: "3s",
  LARDER_NODE_TIMEOUT: "3s",
  LARDER_RECONCILE_EVERY: "200ms",
  LARDER_UPLOAD_BACKOFF: "20ms",
  LARDER_ORPHAN_GRACE: "0",
};
const CAPTURE = ["fetch", "store-raw", "upload-retry"];
const isPut = ({ method }) => method === "PUT";

describeWithServices("two machines that share only Postgres, Redis and S3", () => {
  let survivor = null;
  let proxy = null;
  let site = null;
  beforeAll(async () => {
    survivor = await startLarder({ shape: "services", env: QUICK, workers: ["reconcile", "interpret"] });
    proxy = await startFaultyProxy(survivor.env.S3_ENDPOINT);
    site = await startSite();
    await survivor.context.store.prepare();
  });
  afterAll(() => Promise.all([survivor.stop(), proxy.stop(), site.close()]));

  /** It has a data folder of its own, and reaches the store through the proxy. */
  async function startOther(changes = {}) {
    const env = { ...survivor.env, S3_ENDPOINT: proxy.url, LARDER_DATA_DIR: await scratchFolder(), ...changes };
    return startLarder({ shape: "services", env, workers: CAPTURE });
  }

  test("with the store down and the spool at its cap, fetching pauses and uploads are put off", async () => {
    const other = await startOther({ LARDER_MAX_SPOOL: "1KB" });
    proxy.fail("refuse", isPut);
    await other.upload("many words ".repeat(200));
    await until(async () => (await fetch(`${other.url}/readyz`)).status === 503);
    const refused = await other.request("POST", "/uploads", "One too many.");
    expect([refused.status, refused.headers.get("retry-after")]).toEqual([503, "5"]);
    const [{ id }] = (await other.post("/items", { urls: [site.serve("/later.txt", "Fetched later.")] })).data;
    await until(async () => (await other.item(id)).waiting?.reason?.code === "SPOOL_FULL");
    expect(site.hits("/later.txt")).toEqual([]);

    proxy.heal();
    await survivor.untilStage(id, "ready");
    expect(await survivor.text(`/items/${id}/file`)).toBe("Fetched later.");
    await other.stop();
  });

  test("a lost one's URLs are fetched again and its uploads named, and those are recovered if it comes back", async () => {
    const other = await startOther();
    proxy.fail("refuse", isPut);
    const [page] = (await other.post("/items", { urls: [site.serve("/page.txt", "A page.")] })).data;
    const ledger = await other.upload("The only copy.", "ledger.txt");
    for (const id of [page.id, ledger.item_id]) await other.untilStage(id, "failed");
    await other.stop();

    const apiOnly = await startLarder({ shape: "services", env: other.env, workers: [] });
    proxy.fail("drop-after-write");
    const receipt = await apiOnly.upload("Stored, but never confirmed.", "receipt.txt");
    await until(() => proxy.inFlight() === 0);
    await apiOnly.stop();
    await survivor.startWorkers(...CAPTURE);

    await survivor.untilStage(page.id, "ready");
    expect(site.hits("/page.txt")).toHaveLength(2);
    expect(await survivor.text(`/items/${page.id}/file`)).toBe("A page.");
    await survivor.untilStage(receipt.item_id, "ready");
    expect((await survivor.item(ledger.item_id)).error).toEqual({
      code: "SPOOL_LOST",
      message: expect.stringContaining("ledger.txt"),
    });
    await survivor.idle();
    await survivor.post("/gc", {});

    proxy.heal();
    const returned = await startLarder({ shape: "services", env: other.env, workers: CAPTURE });
    await survivor.untilStage(ledger.item_id, "ready");
    expect(await survivor.text(`/items/${ledger.item_id}/file`)).toBe("The only copy.");
    await until(async () => (await readdir(returned.context.spool.folder)).length === 0);
    await returned.stop();
    expect((await survivor.post("/check", { read_data: true })).problems).toEqual([]);
  });
});
