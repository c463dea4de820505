import { randomUUID } from "node:crypto";
import { readdir, writeFile } from "node:fs/promises";
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { collect } from "../../shared/custody/retention/collect.ts";
import { storeFailure } from "../../shared/platform/blobs/store-failure.ts";
import { readReferences } from "../../shared/record/sources/references.ts";
import { startLarder } from "../support/larder.ts";
import { pdf, textAt } from "../support/pdfs.ts";
import { until } from "../support/until.ts";
import {
  download,
  expectHealthy,
  keysOf,
  passDays,
  pauseStore,
  putObject,
  review,
  sha256,
  sizeOf,
  someoneWaitsForALock,
  takeDown,
  uniqueText,
} from "./support.ts";

const DAY = 86_400_000;
const SETTINGS = { LARDER_MAX_RAW: "64KB", LARDER_SAMPLE: "1KB", LARDER_UPLOAD_BACKOFF: "200ms" };
const daysLeft = ({ expires_at }) => expires_at && Math.round((Date.parse(expires_at) - Date.now()) / DAY);

let [larder, client] = [];
beforeAll(async () => {
  larder = await startLarder({ env: SETTINGS });
});
beforeEach(async () => {
  vi.restoreAllMocks();
  client = await larder.newTenant();
});
afterAll(() => larder.stop());

const keys = (kinds?) => keysOf(larder, client, kinds);
async function collectAfter(days) {
  await passDays(larder, client, days);
  return client.post("/gc");
}

describe("retention", () => {
  test("expires_at follows every change of status, deletion and restoring", async () => {
    const item = await client.ingestFile(uniqueText());
    const seen = [daysLeft(item)];
    for (const decision of ["reject", "reopen", "approve"])
      seen.push(daysLeft(await review(client, item.id, decision)));
    seen.push(daysLeft({ expires_at: (await client.delete(`/items/${item.id}`)).restorable_until }));
    seen.push(daysLeft(await client.post(`/items/${item.id}/restore`)));
    expect(seen).toEqual([90, 14, 90, null, 30, null]);
  });

  test("each status keeps its bytes for its own time, and rows outlive them", async () => {
    const items = {};
    for (const name of ["pending", "reject", "approve", "publish"]) {
      items[name] = (await client.ingestFile(uniqueText("long"))).id;
      if (name !== "pending") await review(client, items[name], name);
    }
    const statuses = () => Promise.all(Object.values(items).map(async (id) => (await download(client, id)).status));
    await collectAfter(13);
    expect(await statuses()).toEqual([200, 200, 200, 200]);
    await collectAfter(2);
    expect(await statuses()).toEqual([200, 410, 200, 200]);
    expect(await collectAfter(5000)).toMatchObject({ items_expired: 1, blobs_removed: 2, errors: [] });
    expect(await statuses()).toEqual([410, 410, 200, 200]);
    expect(await client.item(items.pending)).toMatchObject({
      status: "expired",
      source: { deletion_reason: "expired", storage_deleted_at: expect.any(String), storage_status: "deleted" },
    });
    expect((await client.item(items.reject)).source.deletion_reason).toBe("rejected");
    expect(await keys()).toHaveLength(4);
    const refusal = await client.request("POST", `/items/${items.pending}/review`, { decision: "approve" });
    expect(refusal.body).toMatchObject({
      code: "BYTES_GONE",
      detail: expect.stringContaining("Upload the file again"),
    });
    await expectHealthy(client);
  });

  test("a legal hold stops expiry and purging until it is lifted", async () => {
    const { id } = await client.ingestFile(uniqueText());
    await client.patch(`/items/${id}`, { legal_hold: true });
    expect((await collectAfter(100)).items_released).toBe(0);
    expect((await client.request("DELETE", `/items/${id}?purge=true`)).body.code).toBe("LEGAL_HOLD");
    await client.delete(`/items/${id}`);
    expect((await collectAfter(100)).items_released).toBe(0);
    await client.post(`/items/${id}/restore`);
    await client.patch(`/items/${id}`, { legal_hold: false });
    expect((await collectAfter(100)).items_expired).toBe(1);
  });

  test("a deleted item is hidden at once, can be restored for 30 days, and then loses its bytes", async () => {
    const text = uniqueText();
    const { id } = await client.ingestFile(text);
    await review(client, id, "publish");
    await client.delete(`/items/${id}`);
    expect([(await download(client, id)).status, await client.all("/items")]).toEqual([404, []]);
    await collectAfter(29);
    expect((await client.post(`/items/${id}/restore`)).status).toBe("published");
    expect((await download(client, id)).text).toBe(text);
    await client.delete(`/items/${id}`);
    expect((await collectAfter(31)).items).toEqual([{ id, reason: "deleted" }]);
    expect((await client.request("POST", `/items/${id}/restore`)).body.code).toBe("PURGED");
    expect(await keys()).toEqual([]);
  });

  test("a purge frees bytes and quota now, and needs the scope manage", async () => {
    const { id } = await client.ingestFile(uniqueText("long"));
    const { token } = await larder.post("/tokens", { tenant_id: client.tenantId, scopes: ["review"] });
    expect((await client.as(token).request("DELETE", `/items/${id}?purge=true`)).status).toBe(403);
    await client.delete(`/items/${id}?purge=true`);
    expect([await keys(), (await client.get("/status")).usage.storage_bytes]).toEqual([[], 0]);
    await expectHealthy(client);
  });

  test("bytes that were collected are stored again when they arrive again", async () => {
    const text = uniqueText("long");
    await client.delete(`/items/${(await client.ingestFile(text)).id}?purge=true`);
    const again = await client.upload(text);
    await client.idle();
    expect(again.deduplicated).toBe(false);
    expect((await download(client, again.item_id)).text).toBe(text);
    expect(await client.text(`/items/${again.item_id}/text`)).toContain("cool and dry");
  });

  test("two large files with the same start are two sources, whose one sample lasts as long as either", async () => {
    const start = "the same beginning\n".repeat(4000);
    const [first, second] = [await client.ingestFile(`${start}one`), await client.ingestFile(`${start}two`)];
    expect(first.source.id).not.toBe(second.source.id);
    expect(await keys(["raw"])).toHaveLength(1);
    await client.delete(`/items/${first.id}?purge=true`);
    expect(await client.text(`/items/${second.id}/file?sample=true`)).toBe(start.slice(0, 1024));
    await client.delete(`/items/${second.id}?purge=true`);
    expect(await keys()).toEqual([]);
  });

  test.each([
    ["a text", "notes.txt", () => uniqueText().repeat(2000)],
    ["a PDF", "report.pdf", () => Buffer.concat([pdf([textAt(72, 700, randomUUID())]), Buffer.alloc(70_000, " ")])],
  ])("%s that is oversize and leaves the spool unread fails by name, and is healed", async (_kind, name, make) => {
    const [content, { spool }] = [make(), larder.context];
    const sync = spool.sync.bind(spool);
    const written = vi.spyOn(spool, "write");
    vi.spyOn(spool, "sync").mockImplementationOnce(async () =>
      sync().then(() => spool.remove(written.mock.settledResults[0].value)),
    );
    const lost = await client.ingestFile(content, name);
    expect(lost).toMatchObject({
      stage: "failed",
      error: { code: "SPOOL_LOST", message: expect.stringContaining(name) },
    });
    await client.ingestFile(content, name);
    expect(await client.item(lost.id)).toMatchObject({ stage: "ready", source: { raw_store_mode: "partial" } });
    await expectHealthy(client);
  });
});

describe("collection", () => {
  test("a dry run changes nothing, and tells exactly what the real one then does", async () => {
    const [shared, alone] = [uniqueText("long"), uniqueText("long")];
    await review(client, (await client.ingestFile(shared)).id, "approve");
    for (const text of [shared, alone]) await review(client, (await client.ingestFile(text)).id, "reject");
    await passDays(larder, client, 15);
    const before = await keys();
    const plan = await client.post("/gc", { dry_run: true });
    expect(await keys()).toEqual(before);
    expect(plan).toMatchObject({ items_released: 2, sources_released: 1, blobs_removed: 2 });
    expect(plan.blobs).toContainEqual({ kind: "raw", hash: sha256(alone), size: alone.length, reason: "rejected" });
    const asSets = (report) => ({
      ...report,
      dry_run: null,
      items: new Set(report.items),
      blobs: new Set(report.blobs),
    });
    expect(asSets(await client.post("/gc"))).toEqual(asSets(plan));
  });

  test("more than one plan can hold is collected all the same", async () => {
    for (let count = 0; count < 5; count++) await client.upload(uniqueText());
    await client.idle();
    await passDays(larder, client, 91);
    const report = await collect(larder.context, { tenantId: client.tenantId, planLimit: 2 });
    expect([report.items_expired, await keys()]).toEqual([5, []]);
  });

  test("an item approved after the plan was made keeps its bytes", async () => {
    const other = await client.ingestFile(uniqueText());
    const { id } = await client.ingestFile(uniqueText());
    await passDays(larder, client, 91);
    const { db } = larder.context;
    const original = db.tenant.bind(db);
    vi.spyOn(db, "tenant").mockImplementation(async (tenantId, work, options) => {
      const result = await original(tenantId, work, options);
      if (result?.totals) await review(client, id, "approve");
      return result;
    });
    expect((await client.post("/gc")).items).toEqual([{ id: other.id, reason: "expired" }]);
    expect((await download(client, id)).status).toBe(200);
  });

  test("one tenant's collection leaves another's items alone", async () => {
    const { id } = await client.ingestFile(uniqueText());
    await passDays(larder, client, 91);
    await (await larder.newTenant()).post("/gc");
    expect((await download(client, id)).status).toBe(200);
    expect((await larder.post("/gc")).items).toContainEqual({ id, reason: "expired" });
  });

  test("a failed delete fails no request, and is tried again by itself", async () => {
    const { id } = await client.ingestFile(uniqueText());
    const remove = vi.spyOn(larder.context.store, "remove").mockRejectedValue(storeFailure("delete", { code: "EIO" }));
    await client.delete(`/items/${id}?purge=true`);
    expect((await client.post("/gc")).errors).toMatchObject([{ code: "STORE_UNAVAILABLE" }]);
    expect(await keys()).toHaveLength(1);
    remove.mockRestore();
    await until(async () => (await keys()).length === 0);
  });

  test("bytes whose delete lost its answer are not trusted when they arrive again", async () => {
    const text = uniqueText();
    const { store } = larder.context;
    const original = store.remove.bind(store);
    vi.spyOn(store, "remove").mockImplementation((key) => original(key).then(() => Promise.reject(new Error("reset"))));
    await client.delete(`/items/${(await client.ingestFile(text)).id}?purge=true`);
    expect((await download(client, (await client.ingestFile(text)).id)).text).toBe(text);
  });

  test.each(["before", "after"])("a delete that lands late spares bytes that came again %s its retry", async (when) => {
    const text = uniqueText();
    const { id } = await client.ingestFile(text);
    const [late] = await keys();
    const remove = vi
      .spyOn(larder.context.store, "remove")
      .mockRejectedValue(storeFailure("delete", { code: "TimeoutError" }));
    await client.delete(`/items/${id}?purge=true`);
    if (when === "after") {
      remove.mockRestore();
      expect((await client.post("/gc")).errors).toEqual([]);
    }
    const again = await client.upload(text);
    remove.mockRestore();
    await larder.context.store.remove(late);
    expect((await download(client, again.item_id)).text).toBe(text);
    await client.delete(`/items/${again.item_id}?purge=true`);
    expect(await keys()).toEqual([]);
  });

  test("a put that lands after its item was purged leaves no object", async () => {
    const put = pauseStore(larder, "put", (key) => key.includes(client.tenantId));
    const uploading = client.upload(uniqueText());
    await put.reached;
    await client.delete(`/items/${(await client.all("/items"))[0].id}?purge=true`);
    put.release();
    await uploading;
    await until(async () => (await client.get("/status")).idle && (await keys()).length === 0);
    await expectHealthy(client);
  });

  test("every table that refers to a source is known either to keep its bytes or not to", async () => {
    const { sources } = await larder.context.db.system(readReferences);
    expect(sources.map(({ table, column }) => `${table}.${column}`)).toEqual([
      "assets.source_id",
      "attachments.source_id",
      "captures.rendered_source_id",
      "captures.source_id",
      "observations.source_id",
    ]);
  });

  test("a reference from a table that the collector has never heard of keeps a blob", async () => {
    const { id, source } = await client.ingestFile(uniqueText());
    await larder.sql("create table pinboard (blob_id uuid references blobs)");
    await larder.sql("grant select on pinboard to larder_tenant, larder_system");
    await larder.sql("insert into pinboard select blob_id from sources where id = $1", [source.id]);
    await client.delete(`/items/${id}?purge=true`);
    expect(await keys()).toHaveLength(1);
    await larder.sql("drop table pinboard");
    expect((await client.post("/gc")).blobs_removed).toBe(0);
    await larder.sql("update blobs set written_at = now() - interval '25 hours' where tenant_id = $1", [
      client.tenantId,
    ]);
    expect((await client.post("/gc")).blobs).toMatchObject([{ reason: "unreferenced" }]);
  });
});

describe("sweeping", () => {
  const strayKey = (hash, extension = "txt") =>
    `raw/${client.tenantId}/${hash.slice(0, 2)}/${hash.slice(2, 4)}/${hash}.${extension}`;
  const withoutGrace = () => ({ ...larder.context, config: parseConfig({ ...larder.env, LARDER_ORPHAN_GRACE: "0" }) });

  test("a second copy and bytes that were taken down go, and nothing that is not Larder's", async () => {
    const text = uniqueText();
    const { id } = await client.ingestFile(text);
    await takeDown(client, { content_hash: sha256("stray") });
    const foreign = ["backups/dump.sql", "raw/holiday.jpg", `raw/${client.tenantId}/notes.txt`];
    const strays = [strayKey(sha256("stray")), strayKey(sha256(text), "old")];
    for (const key of [...foreign, ...strays]) await putObject(larder, key, "stray");
    const { spool, store } = larder.context;
    expect((await client.post("/gc", { dry_run: true })).blobs_removed).toBe(2);
    await writeFile(spool.pathOf({ id: randomUUID(), writer_id: randomUUID() }), "left by a dead process");
    expect((await larder.post("/gc")).blobs).toMatchObject([{ reason: "stray" }, { reason: "stray" }]);
    expect(await Promise.all([...foreign, ...strays].map((key) => sizeOf(store, key)))).toEqual([5, 5, 5, null, null]);
    expect(await readdir(spool.folder)).toEqual([]);
    expect((await download(client, id)).text).toBe(text);
  });

  test("an object with no row goes after the grace period, unless it is the last copy of known bytes", async () => {
    const [orphan, moved] = [uniqueText(), uniqueText()];
    await client.ingestFile(moved);
    await larder.context.store.remove(strayKey(sha256(moved)));
    await putObject(larder, strayKey(`${sha256(moved)}-1`), moved);
    await larder.sql("delete from absences");
    await putObject(larder, strayKey(sha256(orphan)), orphan);
    const { tenantId } = client;
    expect(await client.post("/gc")).toMatchObject({ blobs_removed: 0 });
    const swept = { blobs: [{ hash: sha256(orphan), reason: "stray" }], unknown_objects: 1 };
    expect(await collect(withoutGrace(), { tenantId })).toMatchObject(swept);
    await collect(withoutGrace(), { tenantId, removeUnknown: true });
  });

  test("all that a restored database does not know stays, until the admin removes it after the grace period", async () => {
    const [newer, later] = [uniqueText(), uniqueText()];
    await putObject(larder, strayKey(sha256(newer)), newer);
    await until(async () => {
      await larder.sql("update spools set seen_at = now() - interval '1 day'");
      await larder.context.presence.announce();
      return (await larder.sql("select from absences where began_at < now() - interval '1 day'")).length > 0;
    });
    await putObject(larder, strayKey(sha256(later)), later);
    const { tenantId } = client;
    const kept = { blobs_removed: 0, unknown_objects: 2, unknown_bytes: newer.length + later.length };
    expect(await collect(withoutGrace(), { tenantId })).toMatchObject(kept);
    expect((await client.request("POST", "/gc", { remove_unknown: true })).status).toBe(403);
    expect(await larder.post("/gc", { remove_unknown: true })).toMatchObject(kept);
    const { blobs } = await collect(withoutGrace(), { tenantId, removeUnknown: true });
    expect([blobs.map(({ reason }) => reason), await keys()]).toEqual([["unknown", "unknown"], []]);
  });

  test("an upload that waits in the spool outlives a database that does not know it", async () => {
    const first = await startLarder({ workers: [] });
    vi.spyOn(first.context.store, "put").mockRejectedValue(storeFailure("write", { code: "EIO" }));
    await first.upload("The only copy.");
    await first.stop();
    const mistaken = { ...larder.context, spool: first.context.spool };
    expect(await collect(mistaken)).toMatchObject({ spool_files_swept: 0, unknown_spool_files: 1 });
    expect(await readdir(mistaken.spool.folder)).toHaveLength(1);
    await collect(mistaken, { removeUnknown: true });
    expect(await readdir(mistaken.spool.folder)).toEqual([]);
  });

  test("a stray that is uploaded just as it is swept survives", async () => {
    const text = uniqueText();
    await putObject(larder, strayKey(sha256(text)), text);
    const remove = pauseStore(larder, "remove", (key) => key.includes(sha256(text)));
    const sweeping = collect(withoutGrace(), { tenantId: client.tenantId, removeUnknown: true });
    await remove.reached;
    const uploading = client.ingestFile(text);
    await until(() => someoneWaitsForALock(larder));
    remove.release();
    await sweeping;
    expect((await download(client, (await uploading).id)).text).toBe(text);
  });

  test("another database cannot collect this store, and what it put there is not swept", async () => {
    const { id } = await client.ingestFile(uniqueText());
    const env = { LARDER_DATA_DIR: larder.env.LARDER_DATA_DIR, LARDER_ORPHAN_GRACE: "0" };
    const other = await startLarder({ env, workers: [] });
    const refusal = async () => (await other.request("POST", "/gc")).body.code;
    try {
      expect(await refusal()).toBe("FOREIGN_STORE");
      expect((await other.post("/check")).problems).toMatchObject([{ code: "FOREIGN_STORE" }]);
      await larder.context.store.remove(".larder/owner");
      expect(await refusal()).toBe("FOREIGN_STORE");
      expect((await download(client, id)).status).toBe(200);

      const guest = await other.upload(uniqueText());
      await until(async () => (await other.item(guest.item_id)).source.storage_status === "uploaded");
      expect(await refusal()).toBe("FOREIGN_STORE");
      expect((await collect(withoutGrace())).errors).toMatchObject([{ code: "SHARED_STORE" }]);
      expect((await download(other, guest.item_id)).status).toBe(200);
    } finally {
      await other.stop();
    }
    expect((await client.request("POST", "/gc", { adopt_store: true })).status).toBe(403);
    expect(await larder.post("/gc", { adopt_store: true })).toMatchObject({ dry_run: true, errors: [] });
  });
});

describe("the timetable", () => {
  test("collection runs by itself when its turn comes, and the next turn is recorded", async () => {
    const { id } = await client.ingestFile(uniqueText());
    await passDays(larder, client, 91);
    const turns = "kind = 'gc' and subject_id <> tenant_id";
    await larder.sql(`update steps set due_at = now() where ${turns}; notify larder, 'steps:gc'`);
    await until(async () => (await client.item(id)).status === "expired");
    await until(async () => (await larder.sql(`select from steps where ${turns} and due_at > now()`)).length === 2);
  });

  test("a bad timetable or period stops start-up by name", () => {
    expect(() => parseConfig({ LARDER_GC_SCHEDULE: "nightly" })).toThrow(/LARDER_GC_SCHEDULE.*cron/);
    expect(() => parseConfig({ LARDER_RETAIN_PENDING: "99999999d" })).toThrow("LARDER_RETAIN_PENDING");
    expect(parseConfig({ LARDER_GC_SCHEDULE: "off" }).retention.gcSchedule).toBeNull();
  });
});
