import type { LarderError } from "../../base/errors/larder-error.ts";
import { Postpone } from "../../base/errors/step-errors.ts";
import { reserveBlobs } from "../../platform/blobs/reserve.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { RAW_STORE_MODES } from "../../platform/db/vocabulary.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import type { Arrival } from "./arrival.ts";
import { overStorageQuota, storageRoom } from "./quotas.ts";
import { addTallies } from "./usage.ts";

export interface Keeping {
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

const modeRank = (table: string): string =>
  `array_position(array['${RAW_STORE_MODES.join("', '")}'], ${table}.raw_store_mode)`;
const keepsMore = `(sources.storage_deleted_at is not null or ${modeRank("excluded")} > ${modeRank("sources")})`;

/**
 * Records arrivals as sources, each with its blob, its spool file and the step that will store it. Locks are taken in
 * the order that all writers use: blobs, sources, then (by the caller) items.
 */
export async function keepSources(tx: Tx, context: Context, keepings: Keeping[]): Promise<(Kept | Refused)[]> {
  if (keepings.length === 0) return [];
  // Bytes first: the files were synced as they were written, and now their names are.
  const [refusals] = await Promise.all([findRefusals(tx, keepings), context.spool.sync()]);
  const admitted = keepings.filter((keeping) => !refusals.has(keeping));
  const kept = await record(tx, context, admitted);
  return keepings.map((keeping) => kept.get(keeping) ?? { refusal: refusals.get(keeping) as LarderError });
}

async function findRefusals(tx: Tx, keepings: Keeping[]): Promise<Map<Keeping, LarderError>> {
  const hashesOf = ({ arrival, urlHashes = [] }: Keeping): string[] => [arrival.file.hash, ...urlHashes];
  const blocked = await findBlocked(tx, keepings.flatMap(hashesOf));
  let room = await storageRoom(tx);
  const held = new Set(
    Number.isFinite(room)
      ? await tx.ids("select hash as id from blobs where kind = 'raw' and hash = any($1) and status <> 'deleting'", [
          keepings.map(({ arrival }) => arrival.kept?.hash),
        ])
      : [],
  );
  const refusals = new Map<Keeping, LarderError>();
  for (const keeping of keepings) {
    const { kept } = keeping.arrival;
    if (hashesOf(keeping).some((hash) => blocked.has(hash))) refusals.set(keeping, takenDown());
    else if (kept === null || held.has(kept.hash)) continue;
    else if (kept.size > room) refusals.set(keeping, overStorageQuota(kept.size));
    else {
      room -= kept.size;
      held.add(kept.hash);
    }
  }
  return refusals;
}

async function record(tx: Tx, context: Context, keepings: Keeping[]): Promise<Map<Keeping, Kept>> {
  if (keepings.length === 0) return new Map();
  const arrivals = keepings.map((keeping) => keeping.arrival);
  await holdWriters(tx, arrivals);
  const blobs = await reserveBlobs(
    tx,
    arrivals.flatMap(({ kept, mime }) => (kept ? [{ kind: "raw" as const, ...kept, mime }] : [])),
  );
  const blobIds = new Map(blobs.map((blob) => [blob.hash, blob.id]));
  const { sources, held } = await upsertSources(tx, arrivals, blobIds, context.config.storage.clamd !== undefined);

  const kept = new Map<Keeping, Kept>();
  for (const keeping of keepings) {
    const { hash } = keeping.arrival.file;
    kept.set(keeping, { source: sources.get(hash) as SourceRow, deduplicated: held.has(hash) });
    held.add(hash);
  }
  // A duplicate is spooled like any other: store-raw checks the stored copy before it lets the file go.
  await tx.insertRaw(
    "spool_files",
    [...kept].map(([{ arrival }, { source }]) => {
      const { id, writer_id, size } = arrival.file;
      return { id, writer_id, size, spool_id: context.spool.id, source_id: source.id, blob_id: source.blob_id };
    }),
  );
  await recordSteps(
    tx,
    keepings.map(({ arrival, priority, storeDelayMs = 0 }) => {
      return {
        kind: "store-raw",
        subjectId: arrival.file.id,
        spoolId: context.spool.id,
        priority,
        delayMs: storeDelayMs,
      };
    }),
  );
  const duplicates = keepings.filter((keeping) => kept.get(keeping)?.deduplicated);
  await addTallies(tx, {
    "arrivals:all": keepings.length,
    "arrivals:duplicate": duplicates.length,
    "arrivals:bytes": arrivals.reduce((sum, { file }) => sum + file.size, 0),
    "arrivals:saved_bytes": duplicates.reduce((sum, { arrival }) => sum + (arrival.kept?.size ?? 0), 0),
  });
  return kept;
}

/** The sweep removes the unrecorded files of a process whose row is gone, so such a file can no longer be trusted. */
async function holdWriters(tx: Tx, arrivals: Arrival[]): Promise<void> {
  const writers = [...new Set(arrivals.map(({ file }) => file.writer_id))];
  if ((await tx.run("select from processes where id = any($1) for key share", [writers])) < writers.length) {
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
): Promise<{ sources: Map<string, SourceRow>; held: Set<string> }> {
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
      scan_status: scanned ? "pending" : null,
    }));
  const made = await tx.insertRaw<SourceRow>(
    "sources",
    rows,
    "on conflict (tenant_id, content_hash) do nothing returning *",
  );
  const sources = new Map(made.map((source) => [source.content_hash, source]));
  const known = rows.filter((row) => !sources.has(row.content_hash));
  if (known.length === 0) return { sources, held: new Set() };

  const before = await tx.rows<SourceRow>(
    "select * from sources where content_hash = any($1) order by id for no key update",
    [known.map((row) => row.content_hash)],
  );
  // Bytes that had been collected, or kept only in part, start afresh: their old run's text is gone or incomplete.
  const renewed = await tx.insertRaw<SourceRow>(
    "sources",
    known,
    `on conflict (tenant_id, content_hash) do update set
       blob_id = excluded.blob_id, raw_store_mode = excluded.raw_store_mode, oversize_bytes = excluded.oversize_bytes,
       storage_deleted_at = null, deletion_reason = null, current_run_id = null, run_error = null, preview = null,
       scan_status = coalesce(sources.scan_status, excluded.scan_status),
       thumbnail_status = case when sources.thumbnail_blob_id is not null then sources.thumbnail_status end
     where ${keepsMore} returning *`,
  );
  for (const source of [...before, ...renewed]) sources.set(source.content_hash, source);
  const held = before.filter((source) => !renewed.some(({ id }) => id === source.id));
  return { sources, held: new Set(held.map((source) => source.content_hash)) };
}
