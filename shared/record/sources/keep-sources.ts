import type { SQL, SQLWrapper } from "drizzle-orm";
import { and, eq, gt, isNotNull, ne, or, sql } from "drizzle-orm";
import type { LarderError } from "../../base/errors/larder-error.ts";
import { Postpone } from "../../base/errors/step-errors.ts";
import { reserveBlobs } from "../../platform/blobs/reserve.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import type { Context } from "../../platform/context/context.ts";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import { blobs, sources, spool_files } from "../../platform/db/schema/blobs.ts";
import { processes } from "../../platform/db/schema/steps.ts";
import { anyOf, coalesce, excluded, list, valuesOf, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { RAW_STORE_MODES } from "../../platform/db/vocabulary.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import type { Arrival } from "./arrival.ts";
import { overStorageQuota, storageRoom } from "./quotas.ts";
import { addTallies } from "./usage.ts";

export interface NewSource {
  arrival: Arrival;
  priority: number;
  /** The hashes of the URLs that it came by, to be checked for takedowns. */
  urlHashes?: string[];
  /** For a caller that is about to store it by itself, so that store-raw does not do the same at the same time. */
  storeDelayMs?: number;
}

export interface Kept {
  source: SourceRow;
  /** The tenant already held these bytes. */
  deduplicated: boolean;
}

/** TAKEN_DOWN or STORAGE_QUOTA_EXCEEDED. Nothing was recorded, and the caller removes the spool file. */
export interface Refused {
  refusal: LarderError;
}

const modeRank = (mode: SQLWrapper): SQL => sql`array_position(${list(RAW_STORE_MODES)}::text[], ${mode})`;
/** In an upsert: the new bytes are more than what is kept of the source now. */
const KEEPS_MORE = or(
  isNotNull(sources.storage_deleted_at),
  gt(modeRank(excluded(sources.raw_store_mode)), modeRank(sources.raw_store_mode)),
);

/**
 * Records arrivals as sources, each with its blob, its spool file and the step that will store it. Locks are taken in
 * the order that all writers use: blobs, sources, then (by the caller) items.
 */
export async function keepSources(tx: Tx, context: Context, incoming: NewSource[]): Promise<(Kept | Refused)[]> {
  if (incoming.length === 0) return [];
  // Bytes first: the files were synced as they were written, and now their names are.
  const [refusals] = await Promise.all([findRefusals(tx, incoming), context.spool.sync()]);
  const admitted = incoming.filter((entry) => !refusals.has(entry));
  const kept = await record(tx, context, admitted);
  return incoming.map((entry) => kept.get(entry) ?? { refusal: refusals.get(entry) as LarderError });
}

async function findRefusals(tx: Tx, incoming: NewSource[]): Promise<Map<NewSource, LarderError>> {
  const hashesOf = ({ arrival, urlHashes = [] }: NewSource): string[] => [arrival.file.hash, ...urlHashes];
  const blocked = await findBlocked(tx, incoming.flatMap(hashesOf));
  let room = await storageRoom(tx);
  const keptHashes = incoming.flatMap(({ arrival }) => arrival.kept?.hash ?? []);
  const stored = tx
    .select({ hash: blobs.hash })
    .from(blobs)
    .where(and(eq(blobs.kind, "raw"), anyOf(blobs.hash, keptHashes), ne(blobs.status, "deleting")));
  const held = new Set(Number.isFinite(room) ? await valuesOf(stored) : []);
  const refusals = new Map<NewSource, LarderError>();
  for (const entry of incoming) {
    const { kept } = entry.arrival;
    if (hashesOf(entry).some((hash) => blocked.has(hash))) refusals.set(entry, takenDown());
    else if (kept === null || held.has(kept.hash)) continue;
    else if (kept.size > room) refusals.set(entry, overStorageQuota(kept.size));
    else {
      room -= kept.size;
      held.add(kept.hash);
    }
  }
  return refusals;
}

async function record(tx: Tx, context: Context, incoming: NewSource[]): Promise<Map<NewSource, Kept>> {
  if (incoming.length === 0) return new Map();
  const arrivals = incoming.map((entry) => entry.arrival);
  await holdWriters(tx, arrivals);
  const reserved = await reserveBlobs(
    tx,
    arrivals.flatMap(({ kept, mime }) => (kept ? [{ kind: "raw" as const, ...kept, mime }] : [])),
  );
  const blobIds = new Map(reserved.map((blob) => [blob.hash, blob.id]));
  const { byHash, held } = await upsertSources(tx, arrivals, blobIds, context.config.storage.clamd !== undefined);

  const kept = new Map<NewSource, Kept>();
  for (const entry of incoming) {
    const { hash } = entry.arrival.file;
    kept.set(entry, { source: byHash.get(hash) as SourceRow, deduplicated: held.has(hash) });
    held.add(hash);
  }
  // A duplicate is spooled like any other: store-raw checks the stored copy before it lets the file go.
  await insertRows(
    tx,
    spool_files,
    [...kept].map(([{ arrival }, { source }]) => {
      const { id, writer_id, size } = arrival.file;
      return { id, writer_id, size, spool_id: context.spool.id, source_id: source.id, blob_id: source.blob_id };
    }),
  );
  await recordSteps(
    tx,
    incoming.map(({ arrival, priority, storeDelayMs = 0 }) => {
      return {
        kind: "store-raw",
        subjectId: arrival.file.id,
        spoolId: context.spool.id,
        priority,
        delayMs: storeDelayMs,
      };
    }),
  );
  const duplicates = incoming.filter((entry) => kept.get(entry)?.deduplicated);
  await addTallies(tx, {
    "arrivals:all": incoming.length,
    "arrivals:duplicate": duplicates.length,
    "arrivals:bytes": arrivals.reduce((sum, { file }) => sum + file.size, 0),
    "arrivals:saved_bytes": duplicates.reduce((sum, { arrival }) => sum + (arrival.kept?.size ?? 0), 0),
  });
  return kept;
}

/** The sweep removes the unrecorded files of a process whose row is gone, so such a file can no longer be trusted. */
async function holdWriters(tx: Tx, arrivals: Arrival[]): Promise<void> {
  const writers = [...new Set(arrivals.map(({ file }) => file.writer_id))];
  const alive = await tx
    .select({ id: processes.id })
    .from(processes)
    .where(anyOf(processes.id, writers))
    .for("key share");
  if (alive.length < writers.length) {
    throw new Postpone(
      "INTERRUPTED",
      "Larder was out of touch with Postgres while the body arrived. Send it again.",
      1000,
    );
  }
}

async function upsertSources(
  tx: Tx,
  arrivals: Arrival[],
  blobIds: Map<string, string>,
  scanned: boolean,
): Promise<{ byHash: Map<string, SourceRow>; held: Set<string> }> {
  const byMode = arrivals.toSorted((a, b) => RAW_STORE_MODES.indexOf(a.mode) - RAW_STORE_MODES.indexOf(b.mode));
  const distinct = [...new Map(byMode.map((arrival) => [arrival.file.hash, arrival])).values()];
  const rows = distinct
    .sort((a, b) => (a.file.hash < b.file.hash ? -1 : 1))
    .map(({ file, mime, declaredType, mode, oversize, kept }) => ({
      id: newId(),
      content_hash: file.hash,
      mime,
      declared_type: declaredType,
      byte_size: file.size,
      raw_store_mode: mode,
      oversize_bytes: oversize ? file.size : null,
      blob_id: kept && blobIds.get(kept.hash),
      scan_status: scanned ? ("pending" as const) : null,
    }));
  const target = [sources.tenant_id, sources.content_hash];
  const made = await insertRows(tx, sources, rows).onConflictDoNothing({ target }).returning();
  const byHash = new Map(made.map((source) => [source.content_hash, source]));
  const known = rows.filter((row) => !byHash.has(row.content_hash));
  if (known.length === 0) return { byHash, held: new Set() };

  const knownHashes = known.map((row) => row.content_hash);
  const before = await tx
    .select()
    .from(sources)
    .where(anyOf(sources.content_hash, knownHashes))
    .orderBy(sources.id)
    .for("no key update");
  // Bytes that had been collected, or kept only in part, start afresh: their old run's text is gone or incomplete.
  const renewed = await insertRows(tx, sources, known)
    .onConflictDoUpdate({
      target,
      set: {
        blob_id: excluded(sources.blob_id),
        raw_store_mode: excluded(sources.raw_store_mode),
        oversize_bytes: excluded(sources.oversize_bytes),
        storage_deleted_at: null,
        deletion_reason: null,
        current_run_id: null,
        run_error: null,
        preview: null,
        scan_status: coalesce(sources.scan_status, excluded(sources.scan_status)),
        thumbnail_status: when(isNotNull(sources.thumbnail_blob_id), sources.thumbnail_status, null),
      },
      setWhere: KEEPS_MORE,
    })
    .returning();
  for (const source of [...before, ...renewed]) byHash.set(source.content_hash, source);
  const held = before.filter((source) => !renewed.some(({ id }) => id === source.id));
  return { byHash, held: new Set(held.map((source) => source.content_hash)) };
}
