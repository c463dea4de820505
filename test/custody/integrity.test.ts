import { randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { storeFailure } from "../../shared/platform/blobs/store-failure.ts";
import { scrub } from "../../workers/gc/scrub.ts";
import { startLarder } from "../support/larder.ts";
import { pdf, textAt } from "../support/pdfs.ts";
import { download, expectHealthy, keysOf, pauseStore, putObject, review, sha256, uniqueText } from "./support.ts";

let [larder, client] = [];
beforeAll(async () => {
  larder = await startLarder({ env: { LARDER_LOG_LEVEL: "silent" } });
});
beforeEach(async () => {
  vi.restoreAllMocks();
  client = await larder.newTenant();
});
afterAll(() => larder.stop());

const codes = async (who = client, read_data = true) =>
  (await who.post("/check", { read_data })).problems.map(({ code }) => code);
const rawKey = async () => (await keysOf(larder, client, ["raw"]))[0];

describe("damaged bytes", () => {
  test("a download too large to verify first is cut off, never finished with wrong bytes", async () => {
    const bytes = randomBytes(9 * 2 ** 20).fill("plain text ", 0, 9000);
    const { id } = await client.ingestFile(bytes, "large.bin", { interpret: "false" });
    bytes[bytes.length - 1] ^= 1;
    await putObject(larder, await rawKey(), bytes);
    await expect(download(client, id)).rejects.toThrow();
    expect((await download(client, id)).body.code).toBe("HASH_MISMATCH");
  });

  test("without reading data, a missing or shortened object is found, and one put back is healthy again", async () => {
    const text = uniqueText();
    await client.ingestFile(text);
    const key = await rawKey();
    await putObject(larder, key, text.slice(1));
    expect(await codes(client, false)).toEqual(["HASH_MISMATCH"]);
    await larder.context.store.remove(key);
    expect(await codes(client, false)).toEqual(["BLOB_MISSING"]);
    await putObject(larder, key, text);
    expect(await codes(client, false)).toEqual([]);
  });

  test("the scrub rehashes what is overdue, and records when and how it was", async () => {
    const texts = [uniqueText(), uniqueText(), uniqueText()];
    const items = [];
    for (const text of texts) items.push(await client.ingestFile(text));
    const keys = await keysOf(larder, client);
    await putObject(
      larder,
      keys.find((key) => key.includes(sha256(texts[0]))),
      texts[0].toUpperCase(),
    );
    await larder.sql("update blobs set verified_at = now() - interval '31 days' where hash = any($1)", [
      texts.slice(0, 2).map(sha256),
    ]);
    expect(await scrub(larder.context, new AbortController().signal)).toEqual({ blobs: 2, damaged: 1, unreadable: 0 });
    const sources = await Promise.all(items.map(async ({ id }) => (await client.item(id)).source));
    expect(sources.map(({ integrity }) => integrity)).toEqual(["corrupted", "valid", "valid"]);
    expect(sources.map(({ verified_at }, at) => verified_at > items[at].source.verified_at)).toEqual([
      true,
      true,
      false,
    ]);
  });

  test("damaged text is healed by reinterpreting, and a damaged thumbnail by the scrub", async () => {
    const { source } = await client.ingestFile(uniqueText("long"));
    await client.ingestFile(pdf([textAt(72, 700, "A page to draw")]), "page.pdf");
    for (const key of await keysOf(larder, client, ["text", "thumb"])) await putObject(larder, key, "damaged");
    expect(await codes()).toEqual(["HASH_MISMATCH", "HASH_MISMATCH"]);
    await client.post(`/sources/${source.id}/reinterpret`);
    await scrub(larder.context, new AbortController().signal);
    await client.idle();
    await expectHealthy(client);
  });

  test("a store that does not answer is reported as that, and no blob as missing", async () => {
    const { id } = await client.ingestFile(uniqueText());
    const { store } = larder.context;
    const [original, failure] = [store.get.bind(store), storeFailure("read", { code: "EIO" })];
    const get = vi.spyOn(store, "get").mockRejectedValue(failure);
    expect(await codes()).toEqual(["STORE_UNAVAILABLE"]);
    get.mockImplementation((key) => (key.startsWith("raw/") ? Promise.reject(failure) : original(key)));
    expect(await codes()).toEqual(["BLOB_UNREADABLE"]);
    expect((await client.item(id)).source.integrity).toBe("valid");
  });

  test("a blob that is collected and stored again during the check is no problem", async () => {
    const text = uniqueText();
    const { id } = await client.ingestFile(text);
    const { store } = larder.context;
    const original = store.get.bind(store);
    const get = vi.spyOn(store, "get").mockImplementation(async (key) => {
      if (!key.startsWith("raw/")) return original(key);
      get.mockRestore();
      await client.delete(`/items/${id}?purge=true`);
      const nothing = await original(key);
      await client.ingestFile(text);
      return nothing;
    });
    expect(await codes()).toEqual([]);
  });

  test("a spool file that vanished before it was stored is found", async () => {
    const put = pauseStore(larder, "put", (key) => key.includes(client.tenantId));
    const uploading = client.upload(uniqueText());
    await put.reached;
    await expectHealthy(client);
    await rm(larder.context.spool.pathOf((await larder.context.spool.list())[0]));
    expect(await codes()).toEqual(["SPOOL_FILE_DAMAGED"]);
    put.release();
    await uploading;
  });
});

describe("damaged rows", () => {
  const mine = "tenant_id = $1";
  test.each([
    ["ITEM_STUCK", `update items set stage = 'queued' where ${mine}`],
    ["ITEM_STUCK", `update items set stage = 'storing' where ${mine}`],
    ["ITEM_STUCK", `update items set stage = 'interpreting' where ${mine}`],
    ["RUN_STUCK", `update runs set status = 'running', finished_at = null where ${mine}`],
    ["THUMBNAIL_STUCK", `update sources set thumbnail_status = 'pending' where ${mine}`],
    [
      "SPOOL_FILE_STUCK",
      `insert into spool_files (id, tenant_id, spool_id, writer_id, size, source_id)
       select id, tenant_id, 'far', id, 1, id from sources where ${mine}`,
    ],
    [
      "DELIVERY_STUCK",
      `with hook as (insert into webhooks (id, tenant_id, url, events, sealed_secret) values ($1, $1, '', '{}', '') returning id)
       insert into deliveries (id, tenant_id, webhook_id, event_id) select e.id, $1, hook.id, e.id from events e, hook where ${mine}`,
    ],
    ["BYTES_NOWHERE", `update blobs set status = 'pending' where ${mine}`],
    ["REFERENCED_BLOB_MARKED", `update blobs set status = 'deleting' where ${mine}`],
    [
      "LIVE_BYTES_COLLECTED",
      `update sources set blob_id = null, storage_deleted_at = now(), deletion_reason = 'expired' where ${mine}`,
    ],
    ["WRONG_BLOB", `update sources set byte_size = 1 where ${mine}`],
    ["WRONG_CURRENT_RUN", `update sources set current_run_id = id where ${mine}`],
    ["WRONG_VERSION", `update items set capture_id = id where ${mine}`],
    ["PIN_BROKEN", `update items set expires_at = now() where ${mine}`],
    ["SNAPSHOT_WRONG", `update items set fields = fields || '{"title": "Forged"}' where ${mine}`],
    [
      "TAKEDOWN_INCOMPLETE",
      `update sources set blob_id = null, storage_deleted_at = now(), deletion_reason = 'takedown' where ${mine}`,
    ],
    ["COUNTER_WRONG", "insert into tallies values ($1, 'bytes:raw', 1)"],
  ])("%s is found after: %s", async (code, damage) => {
    await review(client, (await client.ingestFile(uniqueText())).id, "publish");
    expect(await codes()).toEqual([]);
    await larder.sql(damage, [client.tenantId]);
    expect(await codes()).toContain(code);
  });

  test("a tenant sees only its own problems; the admin also sees the database's defences", async () => {
    await larder.sql(
      "alter table items no force row level security; alter table runs disable trigger runs_never_deleted",
    );
    expect(await codes()).toEqual([]);
    const { ok, problems } = await larder.post("/check");
    expect(ok).toBe(false);
    expect(problems.filter(({ tenant_id }) => !tenant_id)).toMatchObject([
      { code: "TENANCY_NOT_ENFORCED", name: "items" },
      { code: "HISTORY_NOT_PROTECTED", name: "runs_never_deleted" },
    ]);
  });
});
