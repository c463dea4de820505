import type { SQLWrapper } from "drizzle-orm";
import { and, eq, inArray, isNull, ne, not, or } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { inspectBlob } from "../../platform/blobs/read.ts";
import { markStored } from "../../platform/blobs/reserve.ts";
import type { Context } from "../../platform/context/context.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import { blobs, sources, spool_files } from "../../platform/db/schema/blobs.ts";
import { anyOf, hasRow, NOW, noneOf, subquery, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { requestAssetsWhere } from "../assets/asset-steps.ts";
import { sourcesOfBlobs } from "../sources/original.ts";
import { lockSources, settleSources } from "./settle.ts";

/**
 * For spool files that are missing, damaged, or on a machine that is gone. A source whose bytes were nowhere else is
 * marked lost: its URLs go back to fetch, and its uploads fail by name.
 */
export async function forgetLostFiles(tx: Tx, config: Config, fileIds: string[]): Promise<void> {
  if (fileIds.length === 0) return;
  await tx
    .select({ id: blobs.id })
    .from(blobs)
    .where(anyOf(blobs.id, blobsOfFiles(fileIds)))
    .orderBy(blobs.id)
    .for("no key update");
  const candidates = await valuesOf(
    tx.selectDistinct({ id: spool_files.source_id }).from(spool_files).where(anyOf(spool_files.id, fileIds)),
  );
  await lockSources(tx, candidates);
  const neededItsFile = or(
    and(ne(sources.raw_store_mode, "full"), isNull(sources.preview)),
    hasRow(blobs, eq(blobs.id, sources.blob_id), ne(blobs.status, "uploaded")),
  );
  const hasOtherFile = hasRow(
    spool_files,
    eq(spool_files.source_id, sources.id),
    noneOf(spool_files.id, fileIds),
    isNull(spool_files.lost_at),
  );
  const lost = await valuesOf(
    tx
      .update(sources)
      .set({ blob_id: null, storage_deleted_at: NOW, deletion_reason: "lost" })
      .where(and(anyOf(sources.id, candidates), isNull(sources.storage_deleted_at), neededItsFile, not(hasOtherFile)))
      .returning({ id: sources.id }),
  );
  await settleSources(tx, config, lost);
  if (lost.length > 0) await requestAssetsWhere(tx, anyOf(assets.source_id, lost));
}

/**
 * Call before giving files up. The store has their bytes after all if a put's answer was lost, or if the database was
 * restored to a moment before the put. Throws while the store cannot say.
 */
export async function adoptStoredCopies(context: Context, tenantId: string, fileIds: string[]): Promise<void> {
  const { db, config, store } = context;
  const unconfirmed = await db.tenant(tenantId, (tx) =>
    tx
      .select()
      .from(blobs)
      .where(and(inArray(blobs.status, ["pending", "failed"]), anyOf(blobs.id, blobsOfFiles(fileIds)))),
  );
  const whole: BlobRow[] = [];
  for (const blob of unconfirmed) if ((await inspectBlob(store, blob)) === "valid") whole.push(blob);
  if (whole.length === 0) return;
  await db.tenant(tenantId, async (tx) => {
    const stored = [...(await markStored(tx, whole))];
    await settleSources(tx, config, await sourcesOfBlobs(tx, stored));
  });
}

/** A subquery for the ids of the blobs that these spool files are to become. */
export function blobsOfFiles(fileIds: string[]): SQLWrapper {
  return subquery.select({ id: spool_files.blob_id }).from(spool_files).where(anyOf(spool_files.id, fileIds));
}
