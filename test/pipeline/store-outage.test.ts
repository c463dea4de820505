import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { startFaultyProxy } from "../support/services/faulty-proxy.ts";
import { describeWithServices, sharedService } from "../support/shared-services.ts";
import { until } from "../support/until.ts";

describeWithServices("while the store is down", () => {
  let proxy = null;
  let larder = null;
  beforeAll(async () => {
    proxy = await startFaultyProxy((await sharedService("s3")).endpoint);
    const env = {
      S3_ENDPOINT: proxy.url,
      LARDER_UPLOAD_BACKOFF: "20ms,20ms,20ms,20ms,20ms",
      LARDER_MAX_SPOOL: "100KB",
    };
    // Without the reconciler, nothing probes the store unasked.
    larder = await startLarder({ shape: "services", env, workers: ["store-raw", "upload-retry", "interpret"] });
    await larder.ingestFile("Stored while all was well.");
  });
  afterEach(() => proxy.heal());
  afterAll(async () => {
    await larder.stop();
    await proxy.stop();
  });
  const spooled = () => readdir(larder.context.spool.folder);
  const refuseWrites = () => proxy.fail({ status: 403, code: "AccessDenied" }, ({ method }) => method === "PUT");

  async function failedUpload(content, filename = undefined) {
    refuseWrites();
    const answer = await larder.upload(content, filename);
    expect(answer.storage_status).toBe("pending");
    return larder.untilStage(answer.item_id, "failed");
  }

  test("an upload is tried five more times, fails with its file kept and readable, and is stored on retry", async () => {
    const item = await failedUpload("Waiting in the spool.");
    expect(item).toMatchObject({
      error: { code: "STORAGE_FAILED" },
      source: { storage_status: "failed" },
      waiting: { step: "upload-retry", state: "parked", attempts: 6, reason: { code: "STORE_UNAVAILABLE" } },
    });
    expect(await larder.text(`/items/${item.id}/file`)).toBe("Waiting in the spool.");
    expect(await spooled()).toHaveLength(1);

    proxy.heal();
    await larder.post(`/items/${item.id}/retry`);
    await larder.idle();
    expect(await larder.item(item.id)).toMatchObject({ stage: "ready", source: { storage_status: "uploaded" } });
    expect(await spooled()).toEqual([]);
  });

  test("a full spool refuses uploads until the store is back, when all that failed is stored unasked", async () => {
    const items = [await failedUpload("One of two."), await failedUpload("many words ".repeat(10_000))];
    await until(async () => (await fetch(`${larder.url}/readyz`)).status === 503);
    const refused = await larder.request("POST", "/uploads", "One too many.");
    expect([refused.status, refused.body.code, refused.headers.get("retry-after")]).toEqual([503, "SPOOL_FULL", "5"]);

    proxy.heal();
    const reconciler = await larder.startWorkers("reconcile");
    for (const { id } of items) await larder.untilStage(id, "ready");
    await reconciler.stop();
    await until(async () => (await fetch(`${larder.url}/readyz`)).ok);
  });

  test("bytes that the store already has are not sent again", async () => {
    const puts = () => proxy.requests.filter(({ method }) => method === "PUT").length;
    await larder.idle();
    const before = puts();
    await larder.ingestFile("Stored while all was well.");
    expect(puts()).toBe(before);
  });

  test("a read that the store breaks off is an outage, and says nothing of the bytes", async () => {
    const { id } = await larder.ingestFile("Stored while all was well.");
    proxy.fail("cut-body");
    expect((await larder.request("GET", `/items/${id}/file`)).body.code).toBe("STORE_UNAVAILABLE");
    expect((await larder.item(id)).source.integrity).toBe("valid");
  });

  test("collection reports a store that breaks off its owner's marker, and fails no request", async () => {
    expect((await larder.post("/gc")).errors).toEqual([]);
    proxy.fail("cut-body");
    for (const dry_run of [true, false]) {
      expect((await larder.post("/gc", { dry_run })).errors).toMatchObject([{ code: "STORE_UNAVAILABLE" }]);
    }
  });

  test("an upload whose spool file is lost is reported by name, and uploading it again heals it", async () => {
    const item = await failedUpload("The only copy.", "ledger.txt");
    for (const name of await spooled()) await rm(join(larder.context.spool.folder, name));
    proxy.heal();
    await larder.post(`/items/${item.id}/retry`);
    await larder.idle();
    expect((await larder.item(item.id)).error).toEqual({
      code: "SPOOL_LOST",
      message: expect.stringContaining("ledger.txt"),
    });
    expect((await larder.upload("The only copy.")).deduplicated).toBe(false);
    await larder.untilStage(item.id, "ready");
  });
});
