import { open } from "node:fs/promises";
import { LarderError } from "../../../base/errors/larder-error.ts";
import { putBlob, undoPut } from "../../../platform/blobs/put.ts";
import { inspectBlob } from "../../../platform/blobs/read.ts";
import { type BlobIdentity, markStored, reserveBlobs } from "../../../platform/blobs/reserve.ts";
import type { Context } from "../../../platform/context/context.ts";
import type { BlobRow } from "../../../platform/db/schema/blobs.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { overStorageQuota, storageRoom } from "../../../record/sources/quotas.ts";
import { markBlobs } from "../../retention/mark-blobs.ts";
import { removeSoon } from "../../retention/remove-blobs.ts";
import { inBatches } from "../cursor.ts";
import { jsonLine } from "../lines.ts";
import { entryName } from "../read/unpack.ts";
import type { Workspace } from "../workspace.ts";

/** The path is null for a file that was damaged at the export. */
type Wanted = BlobIdentity & { path: string | null };

const LIST = "blobs to store";
const BATCH = 16;
const HOLD_MS = 60 * 60_000;

const SAME_BLOB = "b.kind = s.kind and b.hash = s.hash";

/** An archive that does not fit is refused before any of it is stored. */
export function assertRoom(tx: Tx): Promise<void> {
  return assertRoomFor(tx, "staged_blobs s");
}

async function assertRoomFor(tx: Tx, blobs: string, values: unknown[] = []): Promise<void> {
  const room = await storageRoom(tx);
  if (!Number.isFinite(room)) return;
  const { bytes } = await tx.one<{ bytes: number }>(
    `select coalesce(sum(size), 0) as bytes from ${blobs} where kind in ('raw', 'artifact')
       and not exists (select from blobs b where ${SAME_BLOB} and b.status <> 'deleting')`,
    values,
  );
  if (bytes > 0 && bytes > room) throw overStorageQuota(bytes);
}

export async function listBlobs(tx: Tx, workspace: Workspace): Promise<void> {
  async function* lines(): AsyncGenerator<string> {
    const sql = "select kind, hash, size, mime, path from staged_blobs order by kind, hash";
    for await (const batch of inBatches<Wanted>(tx, sql, BATCH)) yield jsonLine(batch);
  }
  await workspace.write(LIST, lines());
}

/** Stores the listed blobs and holds them for the rows to come. Gives the number of damaged ones that it healed. */
export async function storeBlobs(context: Context, tenantId: string, workspace: Workspace): Promise<number> {
  const { db } = context;
  let healed = 0;
  for await (const batch of workspace.values<Wanted[]>(LIST)) {
    const blobs = await db.tenant(tenantId, async (tx) => {
      await assertRoomFor(tx, "json_populate_recordset(null::blobs, $1) s", [JSON.stringify(batch)]);
      return reserveBlobs(tx, batch, HOLD_MS);
    });
    const stored: BlobRow[] = [];
    const puts = blobs.map(async (blob, at) => {
      const path = batch[at]?.path ?? null;
      if (path === null) return;
      if (await store(context, blob, workspace.pathOf(entryName(path)))) healed++;
      stored.push(blob);
    });
    // All have ended before a failure takes their files away.
    await Promise.allSettled(puts);
    await Promise.all(puts);
    const standing = await db.tenant(tenantId, async (tx) => {
      const ids = await markStored(tx, stored);
      await tx.run("update blobs set held_until = now() + $2 * interval '1 ms' where id = any($1)", [
        [...ids],
        HOLD_MS,
      ]);
      return ids;
    });
    for (const blob of stored) if (!standing.has(blob.id)) await undoPut(context, blob);
  }
  return healed;
}

/** True if the store's own copy was damaged. */
async function store(context: Context, blob: BlobRow, path: string): Promise<boolean> {
  const held = blob.status === "uploaded";
  if (held && (await inspectBlob(context.store, blob)) === "valid") return false;
  const file = await open(path, "r+");
  await file.datasync().finally(() => file.close());
  await putBlob(context, { ...blob, status: "pending" }, { path });
  return held;
}

/** Takes the writer's lock on every staged blob, and throws if one has been collected since it was stored. */
export async function lockBlobs(tx: Tx): Promise<void> {
  await tx.run(
    `select count(*) from (select from blobs b join staged_blobs s on ${SAME_BLOB} order by b.kind, b.hash
       for no key update of b) locked;
     update blobs b set held_until = null from staged_blobs s where ${SAME_BLOB}`,
  );
  // What the export could not read is missing here too, for the check to report and an upload to heal.
  await tx.run(
    `update blobs b set status = 'uploaded', integrity = 'missing', verified_at = now() from staged_blobs s
     where ${SAME_BLOB} and s.path is null and b.status = 'pending' and not exists (select from spool_files where blob_id = b.id)`,
  );
  const gone = await tx.row(
    `select from staged_blobs s where not exists (select from blobs b where ${SAME_BLOB}
       and (b.status = 'uploaded' or s.path is null and b.status <> 'deleting')) limit 1`,
  );
  if (gone) {
    const message = "Files were collected while they were being imported. Run the import again.";
    throw new LarderError("BLOB_COLLECTED", message, { status: 503 });
  }
}

/** Removes what was stored for rows that were left out in the end, as by a takedown that came meanwhile. */
export async function dropUnusedBlobs(context: Context, tenantId: string, workspace: Workspace): Promise<void> {
  let waiting: Wanted[] = [];
  const flush = async (): Promise<void> => {
    const marked = await context.db.tenant(tenantId, async (tx) => {
      const sql = `select b.id from json_populate_recordset(null::blobs, $1) s join blobs b on ${SAME_BLOB}`;
      return markBlobs(tx, context.config, await tx.ids(sql, [JSON.stringify(waiting)]), true);
    });
    if (marked.length > 0) await removeSoon(context, tenantId, marked);
    waiting = [];
  };
  for await (const batch of workspace.values<Wanted[]>(LIST)) if (waiting.push(...batch) >= 500) await flush();
  await flush();
}
