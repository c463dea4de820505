import type { SQLWrapper } from "drizzle-orm";
import { and, eq, isNull } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import { given, givenRows } from "../../platform/db/bulk.ts";
import { blobs, sources, spool_files } from "../../platform/db/schema/blobs.ts";
import { artifacts, runs } from "../../platform/db/schema/runs.ts";
import { passages } from "../../platform/db/schema/similarity.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { anyOf, coalesce, NOW, subquery, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelSteps, resumeSteps } from "../../platform/queue/record-steps.ts";
import { RUN_IS_ACTIVE } from "../../record/runs/run-view.ts";
import {
  isSourceFree,
  itemSourceTies,
  readReferences,
  releaseReasonOfSource,
  TIE,
} from "../../record/sources/references.ts";
import { markBlobs, releaseArtifacts } from "./mark-blobs.ts";

export interface ReleasedSources {
  sources: { id: string; reason: string }[];
  /** Marked for removal. */
  blobIds: string[];
}

const COLLECTED: Reason = { code: "BYTES_GONE", message: "The bytes were collected before this run ended." };

export async function sourcesOfItems(tx: Tx, itemIds: string[]): Promise<string[]> {
  const ties = itemSourceTies(await readReferences(tx));
  return valuesOf(tx.selectDistinct({ id: TIE.source_id }).from(ties).where(anyOf(TIE.item_id, itemIds)));
}

/** Releases the bytes of those sources that nothing needs. Writers lock a source before they refer to it. */
export async function releaseFreeSources(tx: Tx, config: Config, ids: string[]): Promise<ReleasedSources> {
  const references = await readReferences(tx);
  const findFree = (among: string[]): Promise<ReleasedSources["sources"]> =>
    tx
      .select({ id: sources.id, reason: coalesce(releaseReasonOfSource(references), "unreferenced") })
      .from(sources)
      .where(and(anyOf(sources.id, among), isNull(sources.storage_deleted_at), isSourceFree(references)));
  const likely = (await findFree(ids)).map(({ id }) => id);
  if (likely.length === 0) return { sources: [], blobIds: [] };
  await lockSourcesWithBlobs(tx, likely);
  // Asked again in a statement of its own, which sees whatever committed during the wait for the locks.
  const free = await findFree(likely);
  return { sources: free, blobIds: await markBlobs(tx, config, await dropBytes(tx, free, COLLECTED)) };
}

/** In the order that writers use. FOR UPDATE also waits for any row that is being given a foreign key to them. */
export async function lockSourcesWithBlobs(tx: Tx, ids: string[]): Promise<void> {
  const blobIds = tx.select({ id: sources.blob_id }).from(sources).where(anyOf(sources.id, ids));
  await tx.select({ id: blobs.id }).from(blobs).where(anyOf(blobs.id, blobIds)).orderBy(blobs.hash).for("update");
  await tx.select({ id: sources.id }).from(sources).where(anyOf(sources.id, ids)).orderBy(sources.id).for("update");
}

/** Ends all work on the locked sources and cuts them off from their bytes. Returns the blobs that they had. */
export async function dropBytes(tx: Tx, going: ReleasedSources["sources"], runError: Reason): Promise<string[]> {
  const ids = going.map(({ id }) => id);
  const before = await tx
    .select({ original: sources.blob_id, thumbnail: sources.thumbnail_blob_id })
    .from(sources)
    .where(anyOf(sources.id, ids));
  await cancelWork(tx, ids);
  await tx
    .update(runs)
    .set({ status: "failed", error: runError, finished_at: NOW })
    .where(and(anyOf(runs.source_id, ids), RUN_IS_ACTIVE));
  await tx
    .update(sources)
    .set({
      blob_id: null,
      thumbnail_blob_id: null,
      thumbnail_status: null,
      preview: null,
      storage_deleted_at: coalesce(sources.storage_deleted_at, NOW),
      deletion_reason: given(sources.deletion_reason),
    })
    .from(
      givenRows(
        sources,
        going.map(({ id, reason }) => ({ id, deletion_reason: reason })),
      ),
    )
    .where(and(eq(sources.id, given(sources.id)), anyOf(sources.id, ids)));
  await tx.delete(passages).where(anyOf(passages.run_id, runsOfSources(ids)));
  // A spool file with no blob is dropped by its own step, on whichever machine holds it.
  const fileIds = await valuesOf(
    tx
      .update(spool_files)
      .set({ blob_id: null })
      .where(anyOf(spool_files.source_id, ids))
      .returning({ id: spool_files.id }),
  );
  if (fileIds.length > 0) await resumeSteps(tx, anyOf(steps.subject_id, fileIds));
  return [
    ...before.flatMap(({ original, thumbnail }) => [original ?? [], thumbnail ?? []].flat()),
    ...(await releaseArtifacts(tx, anyOf(artifacts.run_id, runsOfSources(ids)))),
  ];
}

/** The ids of the sources' runs, as a subquery. */
export function runsOfSources(sourceIds: string[]): SQLWrapper {
  return subquery.select({ id: runs.id }).from(runs).where(anyOf(runs.source_id, sourceIds));
}

/** A worker that is reading one of these sources loses its claim, and so commits nothing. */
export async function cancelWork(tx: Tx, sourceIds: string[]): Promise<void> {
  const open = await valuesOf(
    tx
      .select({ id: runs.id })
      .from(runs)
      .where(and(anyOf(runs.source_id, sourceIds), RUN_IS_ACTIVE)),
  );
  await cancelSteps(tx, "interpret", open);
  await cancelSteps(tx, "thumbnail", sourceIds);
}
