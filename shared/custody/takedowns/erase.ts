import type { SQL } from "drizzle-orm";
import { and, eq, inArray, isNotNull, isNull, ne, not, or, sql } from "drizzle-orm";
import { union } from "drizzle-orm/pg-core";
import type { Config } from "../../base/config/config.ts";
import { reasonOf } from "../../base/errors/larder-error.ts";
import { takenDown } from "../../platform/blocklist.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import { attachments, links } from "../../platform/db/schema/attachments.ts";
import { backfill_entries } from "../../platform/db/schema/backfills.ts";
import { blobs, sources } from "../../platform/db/schema/blobs.ts";
import { entities, observations } from "../../platform/db/schema/entities.ts";
import { items } from "../../platform/db/schema/items.ts";
import { artifacts, runs } from "../../platform/db/schema/runs.ts";
import { search_entries } from "../../platform/db/schema/search.ts";
import { anyOf, coalesce, hasRow, jsonb, NOW, plus, valuesOf, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelSteps } from "../../platform/queue/record-steps.ts";
import { requestAttachmentIndexing } from "../../record/search/attachment-entries.ts";
import { eraseEntries } from "../../record/search/entries.ts";
import { BLOB_IS_NOT_HELD, markBlobs, releaseArtifacts } from "../retention/mark-blobs.ts";
import {
  cancelWork,
  dropBytes,
  lockSourcesWithBlobs,
  releaseFreeSources,
  runsOfSources,
  sourcesOfItems,
} from "../retention/release-sources.ts";
import { spareBystanders } from "./bystanders.ts";
import type { Hits } from "./find-hits.ts";
import { assetIsLost } from "./find-hits.ts";
import { forgetLearnedTags, readFoundTags } from "./learned-tags.ts";

/**
 * Erases what was hit from every table, and marks its blobs for removal. Rows stay where others refer to them, with
 * ids, hashes, URLs and times only. Returns every blob that was released, even one that something else still needs.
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
  await tx
    .select({ id: items.id })
    .from(items)
    .where(anyOf(items.id, [...itemIds, ...bystanderIds]))
    .orderBy(items.id)
    .for("update");

  const going = sourceIds.map((id) => ({ id, reason: "takedown" }));
  const blobIds = [
    ...(await dropBytes(tx, going, reasonOf(takenDown()))),
    ...(await releaseArtifacts(tx, anyOf(artifacts.item_id, itemIds))),
    ...(await releaseArtifacts(tx, anyOf(artifacts.id, hits.artifactIds))),
    ...(await leftoverBlobs(tx, hits.contentHashes)),
  ];
  await eraseObservations(tx, itemIds, sourceIds);
  const tags = await readFoundTags(tx, sourceIds);
  await eraseFindings(tx, sourceIds);
  await eraseItems(tx, itemIds, sourceIds);
  const usedSourceIds = await eraseAssets(tx, itemIds, sourceIds);
  await spareBystanders(tx, config, bystanderIds, sourceIds);
  await requestAttachmentIndexing(tx, anyOf(attachments.item_id, bystanderIds));
  await forgetLearnedTags(tx, tags);
  await markBlobs(tx, config, blobIds, true);
  // This frees an attachment or asset that was shared with other items, if all of those have been released since.
  const freed = await releaseFreeSources(tx, config, [...(await sourcesOfItems(tx, itemIds)), ...usedSourceIds]);
  return [...new Set([...blobIds, ...freed.blobIds])];
}

/**
 * Unreferenced blobs that may hold the content, and would otherwise stay for the grace period. The blob of a replaced
 * artifact no longer says whose it was, so all of those go.
 */
function leftoverBlobs(tx: Tx, contentHashes: string[]): Promise<string[]> {
  const blobsWhere = (...conditions: (SQL | undefined)[]) =>
    tx
      .select({ id: blobs.id })
      .from(blobs)
      .where(and(...conditions));
  return valuesOf(
    union(
      blobsWhere(inArray(blobs.kind, ["raw", "artifact"]), anyOf(blobs.hash, contentHashes)),
      blobsWhere(eq(blobs.kind, "artifact"), BLOB_IS_NOT_HELD, not(hasRow(artifacts, eq(artifacts.blob_id, blobs.id)))),
    ),
  );
}

/** Their URLs were read from the erased pages, so the rows go too. Returns the sources that they had. */
async function eraseAssets(tx: Tx, itemIds: string[], sourceIds: string[]): Promise<string[]> {
  const had = await valuesOf(
    tx.delete(assets).where(assetIsLost(itemIds, sourceIds)).returning({ id: assets.source_id }),
  );
  await tx
    .update(assets)
    .set({ unread: false })
    .where(and(anyOf(assets.source_id, sourceIds), isNotNull(assets.fetched_at)));
  return had.flatMap((id) => id ?? []);
}

async function eraseObservations(tx: Tx, itemIds: string[], sourceIds: string[]): Promise<void> {
  // A trigger refuses to delete an observation unless this is set.
  await tx.execute(sql`set local larder.erasing = 'on'`);
  const isHit = or(
    anyOf(observations.entity_id, itemIds),
    and(eq(observations.origin, "structured"), anyOf(observations.source_id, sourceIds)),
    anyOf(observations.run_id, runsOfSources(sourceIds)),
  );
  const entityIds = await valuesOf(tx.delete(observations).where(isHit).returning({ id: observations.entity_id }));
  await eraseOrphanedCorrections(tx, new Set(entityIds));
  await tx.execute(sql`set local larder.erasing = 'off'`);
}

/** Corrections to an entity that was known from the erased sources alone restate what those sources said. */
async function eraseOrphanedCorrections(tx: Tx, entityIds: Set<string>): Promise<void> {
  // Entities that were merged count as one, under the id of the one that they were merged into.
  const mainId = coalesce(entities.merged_into, entities.id);
  const mainIds = await valuesOf(tx.selectDistinct({ mainId }).from(entities).where(anyOf(entities.id, entityIds)));
  const members = await tx
    .select({
      id: entities.id,
      type: entities.entity_type,
      mainId,
      isObserved: hasRow(observations, eq(observations.entity_id, entities.id), ne(observations.origin, "correction")),
    })
    .from(entities)
    .where(or(anyOf(entities.id, mainIds), anyOf(entities.merged_into, mainIds)));
  const stillKnown = new Set(members.filter((member) => member.isObserved).map((member) => member.mainId));
  const orphans = members.filter((member) => member.type !== "document" && !stillKnown.has(member.mainId));
  await tx.delete(observations).where(
    anyOf(
      observations.entity_id,
      orphans.map(({ id }) => id),
    ),
  );
}

/** An error's message may quote the document or a model's answer, so it goes too. */
async function eraseFindings(tx: Tx, sourceIds: string[]): Promise<void> {
  const error = when(isNull(runs.error), null, jsonb(reasonOf(takenDown())));
  await tx
    .update(runs)
    .set({ fields: null, evidence: null, details: null, text_hash: null, error })
    .where(anyOf(runs.source_id, sourceIds));
  await tx.update(sources).set({ run_error: null }).where(anyOf(sources.id, sourceIds));
  await tx.update(backfill_entries).set({ replaced_error: null }).where(anyOf(backfill_entries.source_id, sourceIds));
}

async function eraseItems(tx: Tx, itemIds: string[], sourceIds: string[]): Promise<void> {
  await tx
    .update(items)
    .set({
      status: "rejected",
      stage: "skipped",
      error: reasonOf(takenDown()),
      stage_since: NOW,
      run_id: null,
      fields: {},
      original_filename: null,
      review_note: null,
      has_update: false,
      version: plus(items.version, 1),
      released_at: coalesce(items.released_at, NOW),
      expires_at: null,
    })
    .where(anyOf(items.id, itemIds));
  await eraseEntries(tx, itemIds);
  const erasedAttachments = tx
    .select({ id: attachments.id })
    .from(attachments)
    .where(anyOf(attachments.source_id, sourceIds));
  await tx.delete(search_entries).where(anyOf(search_entries.attachment_id, erasedAttachments));
  await tx
    .update(attachments)
    .set({ filename: null, description: null })
    .where(or(anyOf(attachments.item_id, itemIds), anyOf(attachments.source_id, sourceIds)));
  const runArtifacts = tx
    .select({ id: artifacts.id })
    .from(artifacts)
    .where(anyOf(artifacts.run_id, runsOfSources(sourceIds)));
  await tx
    .delete(links)
    .where(
      or(anyOf(links.item_id, itemIds), anyOf(links.source_id, sourceIds), inArray(links.artifact_id, runArtifacts)),
    );
}
