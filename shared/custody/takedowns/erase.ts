import type { Config } from "../../base/config/config.ts";
import { reasonOf } from "../../base/errors/larder-error.ts";
import { takenDown } from "../../platform/blocklist.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelSteps } from "../../platform/queue/record-steps.ts";
import { eraseEntries } from "../../record/search/entries.ts";
import { markBlobs, releaseArtifacts } from "../retention/mark-blobs.ts";
import {
  cancelWork,
  dropBytes,
  lockSourcesWithBlobs,
  releaseFreeSources,
  sourcesOfItems,
} from "../retention/release-sources.ts";
import { spareBystanders } from "./bystanders.ts";
import type { Hits } from "./find-hits.ts";

/**
 * Erases what was hit from every table, and marks its blobs for removal. Rows stay where others refer to them, with
 * ids, hashes, URLs and times only. Returns every blob that was let go, marked or still needed by something else.
 */
export async function erase(tx: Tx, config: Config, hits: Hits): Promise<string[]> {
  const itemIds = hits.items.map(({ id }) => id);
  const bystanderIds = hits.bystanders.map(({ id }) => id);
  const sourceIds = [...hits.sources, ...hits.attachedSources].map(({ id }) => id);
  // Workers lock their steps first. One that is committing finishes here; the others can no longer commit.
  await cancelSteps(tx, "fetch", itemIds);
  await cancelSteps(tx, "index", itemIds);
  await cancelWork(tx, sourceIds);
  await lockSourcesWithBlobs(tx, sourceIds);
  await tx.run("select from items where id = any($1) order by id for update", [[...itemIds, ...bystanderIds]]);

  const sources = sourceIds.map((id) => ({ id, reason: "takedown" }));
  const blobIds = [
    ...(await dropBytes(tx, sources, reasonOf(takenDown()))),
    ...(await releaseArtifacts(tx, "item_id = any($1)", itemIds)),
    ...(await releaseArtifacts(tx, "id = any($1)", hits.artifactIds)),
    ...(await leftoverBlobs(tx, hits.contentHashes)),
  ];
  await eraseObservations(tx, itemIds, sourceIds);
  const tags = await eraseFindings(tx, sourceIds);
  await eraseItems(tx, itemIds, sourceIds);
  await spareBystanders(tx, config, bystanderIds, sourceIds);
  await forgetTags(tx, tags);
  await markBlobs(tx, config, blobIds, true);
  // An attachment that other items once shared, all of which have let go of it since.
  const freed = await releaseFreeSources(tx, config, await sourcesOfItems(tx, itemIds));
  return [...new Set([...blobIds, ...freed.blobIds])];
}

/** These would wait out the grace period. A replaced artifact no longer says whose it was, so all of them go. */
function leftoverBlobs(tx: Tx, contentHashes: string[]): Promise<string[]> {
  return tx.ids(
    `select id from blobs where kind in ('raw', 'artifact') and hash = any($1)
     union select id from blobs b where kind = 'artifact' and (held_until is null or held_until < now())
       and not exists (select from artifacts where blob_id = b.id)`,
    [contentHashes],
  );
}

async function eraseObservations(tx: Tx, itemIds: string[], sourceIds: string[]): Promise<void> {
  await tx.run("set local larder.erasing = 'on'");
  const entityIds = await tx.ids(
    `delete from observations where entity_id = any($1) or origin = 'structured' and source_id = any($2)
       or run_id = any(array(select id from runs where source_id = any($2)))
     returning entity_id as id`,
    [itemIds, sourceIds],
  );
  // Corrections to an entity that was known from these sources alone restate what the sources said.
  await tx.run(
    `with families as (
       select coalesce(e.merged_into, e.id) as head, e.id from entities e where e.id = any($1) or e.merged_into = any($1)
       union select e.merged_into, kin.id from entities e
         join entities kin on e.merged_into in (kin.id, kin.merged_into) where e.id = any($1))
     delete from observations where entity_id in (
       select f.id from families f join entities using (id) where entity_type <> 'document' and not exists (
         select from families kin join observations o on o.entity_id = kin.id
         where kin.head = f.head and o.origin <> 'correction'))`,
    [[...new Set(entityIds)]],
  );
  await tx.run("set local larder.erasing = 'off'");
}

/** An error's message may quote the document or a model's answer, so it goes too. Returns the tags that were found. */
async function eraseFindings(tx: Tx, sourceIds: string[]): Promise<string[]> {
  const tags = await tx.ids(
    `select distinct jsonb_array_elements_text(fields->'tags') as id from runs
     where source_id = any($1) and jsonb_typeof(fields->'tags') = 'array'`,
    [sourceIds],
  );
  await tx.run(
    `update runs set fields = null, evidence = null, details = null, text_hash = null,
       error = case when error is not null then $2::jsonb end where source_id = any($1)`,
    [sourceIds, JSON.stringify(reasonOf(takenDown()))],
  );
  await tx.run("update sources set run_error = null where id = any($1)", [sourceIds]);
  await tx.run("update backfill_entries set replaced_error = null where source_id = any($1)", [sourceIds]);
  return tags;
}

/** A tag that a model took from these documents, and that no other item has, would go on being shown and prompted. */
async function forgetTags(tx: Tx, tags: string[]): Promise<void> {
  await tx.run(
    `delete from taxonomy_tags t where learned and name = any($1)
       and not exists (select from item_tags where tag_hash = hashtextextended(t.name, 0))`,
    [tags],
  );
}

async function eraseItems(tx: Tx, itemIds: string[], sourceIds: string[]): Promise<void> {
  await tx.run(
    `update items set status = 'rejected', stage = 'skipped', error = $2, stage_since = now(), run_id = null,
       fields = '{}', original_filename = null, review_note = null, has_update = false, version = version + 1,
       released_at = coalesce(released_at, now()), expires_at = null
     where id = any($1)`,
    [itemIds, JSON.stringify(reasonOf(takenDown()))],
  );
  await eraseEntries(tx, itemIds);
  await tx.run(
    "update attachments set filename = null, description = null where item_id = any($1) or source_id = any($2)",
    [itemIds, sourceIds],
  );
  await tx.run(
    `delete from links where item_id = any($1) or source_id = any($2) or artifact_id in (
       select a.id from runs r join artifacts a on a.run_id = r.id where r.source_id = any($2))`,
    [itemIds, sourceIds],
  );
}
