import type { Config } from "../../base/config/config.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelSteps, wakeQueues } from "../../platform/queue/record-steps.ts";
import { itemSources, readReferences, reasonForSource, sourceIsFree } from "../../record/sources/references.ts";
import { markBlobs, releaseArtifacts } from "./mark-blobs.ts";

export interface ReleasedSources {
  sources: { id: string; reason: string }[];
  /** Marked for removal. */
  blobIds: string[];
}

const COLLECTED = { code: "BYTES_GONE", message: "The bytes were collected before this run ended." };

export async function sourcesOfItems(tx: Tx, itemIds: string[]): Promise<string[]> {
  const ties = itemSources(await readReferences(tx));
  return tx.ids(`select distinct source_id as id from ${ties} tie where item_id = any($1)`, [itemIds]);
}

/** Lets go of the bytes of those sources that nothing needs. Writers lock a source before they refer to it. */
export async function releaseFreeSources(tx: Tx, config: Config, ids: string[]): Promise<ReleasedSources> {
  const references = await readReferences(tx);
  const findFree = (among: string[]): Promise<ReleasedSources["sources"]> =>
    tx.rows(
      `select id, coalesce(${reasonForSource(references)}, 'unreferenced') as reason from sources s
       where id = any($1) and storage_deleted_at is null and ${sourceIsFree(references)}`,
      [among],
    );
  const likely = (await findFree(ids)).map(({ id }) => id);
  if (likely.length === 0) return { sources: [], blobIds: [] };
  await lockSourcesWithBlobs(tx, likely);
  // Asked again in a statement of its own, which sees whatever committed during the wait for the locks.
  const sources = await findFree(likely);
  return { sources, blobIds: await markBlobs(tx, config, await dropBytes(tx, sources, COLLECTED)) };
}

/** In the order that writers use. FOR UPDATE also waits for any row that is being given a foreign key to them. */
export async function lockSourcesWithBlobs(tx: Tx, ids: string[]): Promise<void> {
  await tx.run(
    "select from blobs where id = any(array(select blob_id from sources where id = any($1))) order by hash for update",
    [ids],
  );
  await tx.run("select from sources where id = any($1) order by id for update", [ids]);
}

/** Ends all work on the locked sources and cuts them off from their bytes. Returns the blobs that they had. */
export async function dropBytes(tx: Tx, sources: ReleasedSources["sources"], runError: Reason): Promise<string[]> {
  const ids = sources.map(({ id }) => id);
  const before = await tx.rows<SourceRow>("select blob_id, thumbnail_blob_id from sources where id = any($1)", [ids]);
  await cancelWork(tx, ids);
  await tx.run(
    `update runs set status = 'failed', error = $2, finished_at = now()
     where source_id = any($1) and status in ('pending', 'running')`,
    [ids, JSON.stringify(runError)],
  );
  await tx.run(
    `update sources s set blob_id = null, thumbnail_blob_id = null, thumbnail_status = null, preview = null,
       storage_deleted_at = coalesce(storage_deleted_at, now()), deletion_reason = n.reason
     from unnest($1::uuid[], $2::text[]) as n(id, reason) where s.id = n.id and s.id = any($1)`,
    [ids, sources.map(({ reason }) => reason)],
  );
  // A spool file with no blob is dropped by its own step, on whichever machine holds it.
  const woken = await tx.rows<{ queue: string }>(
    `with files as (update spool_files set blob_id = null where source_id = any($1) returning id)
     update steps set state = 'waiting', due_at = now()
     where subject_id in (select id from files) and state in ('waiting', 'parked') returning queue`,
    [ids],
  );
  await wakeQueues(tx, woken);
  return [
    ...before.flatMap((source) => [source.blob_id ?? [], source.thumbnail_blob_id ?? []].flat()),
    ...(await releaseArtifacts(tx, "run_id = any(array(select id from runs where source_id = any($1)))", ids)),
  ];
}

/** A worker that is reading one of these sources loses its claim, and so commits nothing. */
export async function cancelWork(tx: Tx, sourceIds: string[]): Promise<void> {
  const active = "select id from runs where source_id = any($1) and status in ('pending', 'running')";
  await cancelSteps(tx, "interpret", await tx.ids(active, [sourceIds]));
  await cancelSteps(tx, "thumbnail", sourceIds);
}
