import { open } from "node:fs/promises";
import type { SQL } from "drizzle-orm";
import { and, count, eq, isNull, ne, not, or, sql } from "drizzle-orm";
import { LarderError } from "../../../base/errors/larder-error.ts";
import { putBlob, undoPut } from "../../../platform/blobs/put.ts";
import { inspectBlob } from "../../../platform/blobs/read.ts";
import { type BlobIdentity, markStored, reserveBlobs } from "../../../platform/blobs/reserve.ts";
import type { Context } from "../../../platform/context/context.ts";
import { given, givenRows } from "../../../platform/db/bulk.ts";
import type { BlobRow } from "../../../platform/db/schema/blobs.ts";
import { blobs, spool_files } from "../../../platform/db/schema/blobs.ts";
import { anyOf, fromNow, hasRow, NOW, one, total, valuesOf } from "../../../platform/db/sql.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { overStorageQuota, storageRoom } from "../../../record/sources/quotas.ts";
import { markBlobs } from "../../retention/mark-blobs.ts";
import { removeSoon } from "../../retention/remove-blobs.ts";
import { readInBatches } from "../cursor.ts";
import { jsonLine } from "../lines.ts";
import { entryName } from "../read/unpack.ts";
import type { Workspace } from "../workspace.ts";
import { anyRowIn, stagedBlobs } from "./staging-tables.ts";

/** The path is null for a file that was damaged at the export. */
type Wanted = BlobIdentity & { path: string | null };

const LIST = "blobs to store";
const BATCH = 16;
const HOLD_MS = 60 * 60_000;

const IS_STAGED_BLOB = and(eq(blobs.kind, stagedBlobs.kind), eq(blobs.hash, stagedBlobs.hash));
const IS_GIVEN_BLOB = and(eq(blobs.kind, given(blobs.kind)), eq(blobs.hash, given(blobs.hash)));

/** An archive that does not fit is refused before any of it is stored. */
export function assertRoom(tx: Tx): Promise<void> {
  return assertRoomFor(tx, sql`${stagedBlobs} given`);
}

/** `wanted` is a source of rows named `given`, with a kind, hash and size. */
async function assertRoomFor(tx: Tx, wanted: SQL): Promise<void> {
  const room = await storageRoom(tx);
  if (!Number.isFinite(room)) return;
  const isNew = not(hasRow(blobs, IS_GIVEN_BLOB, ne(blobs.status, "deleting")));
  const { bytes } = await one(
    tx
      .select({ bytes: total(given(blobs.size)) })
      .from(wanted)
      .where(and(anyOf(given(blobs.kind), ["raw", "artifact"]), isNew)),
  );
  if (bytes > 0 && bytes > room) throw overStorageQuota(bytes);
}

export async function listBlobs(tx: Tx, workspace: Workspace): Promise<void> {
  async function* lines(): AsyncGenerator<string> {
    const { kind, hash, size, mime, path } = stagedBlobs;
    const wanted = tx.select({ kind, hash, size, mime, path }).from(stagedBlobs).orderBy(kind, hash);
    for await (const batch of readInBatches<Wanted>(tx, wanted, BATCH)) yield jsonLine(batch);
  }
  await workspace.write(LIST, lines());
}

/** Stores the listed blobs and holds them for the rows to come. Gives the number of damaged ones that it healed. */
export async function storeBlobs(context: Context, tenantId: string, workspace: Workspace): Promise<number> {
  const { db } = context;
  let healed = 0;
  for await (const batch of workspace.values<Wanted[]>(LIST)) {
    const reserved = await db.tenant(tenantId, async (tx) => {
      await assertRoomFor(tx, givenRows(blobs, batch));
      return reserveBlobs(tx, batch, HOLD_MS);
    });
    const stored: BlobRow[] = [];
    const puts = reserved.map(async (blob, at) => {
      const path = batch[at]?.path ?? null;
      if (path === null) return;
      if (await store(context, blob, workspace.pathOf(entryName(path)))) healed++;
      stored.push(blob);
    });
    // Every put must have ended before a failure is thrown, since that removes the files which they read.
    await Promise.allSettled(puts);
    await Promise.all(puts);
    const standing = await db.tenant(tenantId, async (tx) => {
      const ids = await markStored(tx, stored);
      await tx
        .update(blobs)
        .set({ held_until: fromNow(HOLD_MS) })
        .where(anyOf(blobs.id, ids));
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
  const locked = tx
    .select({ id: blobs.id })
    .from(blobs)
    .innerJoin(stagedBlobs, IS_STAGED_BLOB)
    .orderBy(blobs.kind, blobs.hash)
    .for("no key update", { of: blobs });
  await tx.select({ rows: count() }).from(locked.as("locked"));
  await tx.update(blobs).set({ held_until: null }).from(stagedBlobs).where(IS_STAGED_BLOB);
  // What the export could not read is missing here too, for the check to report and an upload to heal.
  const wasUnreadable = isNull(stagedBlobs.path);
  await tx
    .update(blobs)
    .set({ status: "uploaded", integrity: "missing", verified_at: NOW })
    .from(stagedBlobs)
    .where(
      and(
        IS_STAGED_BLOB,
        wasUnreadable,
        eq(blobs.status, "pending"),
        not(hasRow(spool_files, eq(spool_files.blob_id, blobs.id))),
      ),
    );
  const isHeld = hasRow(
    blobs,
    IS_STAGED_BLOB,
    or(eq(blobs.status, "uploaded"), and(wasUnreadable, ne(blobs.status, "deleting"))),
  );
  if (await anyRowIn(tx, stagedBlobs, not(isHeld))) {
    const message = "Files were collected while they were being imported. Run the import again.";
    throw new LarderError("BLOB_COLLECTED", message, { status: 503 });
  }
}

/** Removes what was stored for rows that were left out in the end, as by a takedown that came meanwhile. */
export async function dropUnusedBlobs(context: Context, tenantId: string, workspace: Workspace): Promise<void> {
  let waiting: Wanted[] = [];
  const flush = async (): Promise<void> => {
    const marked = await context.db.tenant(tenantId, async (tx) => {
      const ids = await valuesOf(
        tx.select({ id: blobs.id }).from(blobs).innerJoin(givenRows(blobs, waiting), IS_GIVEN_BLOB),
      );
      return markBlobs(tx, context.config, ids, true);
    });
    if (marked.length > 0) await removeSoon(context, tenantId, marked);
    waiting = [];
  };
  for await (const batch of workspace.values<Wanted[]>(LIST)) if (waiting.push(...batch) >= 500) await flush();
  await flush();
}
