import type { Column, SQL } from "drizzle-orm";
import { and, count, countDistinct, eq, gt, inArray, isNotNull, isNull, not, or, sql } from "drizzle-orm";
import type { PgUpdateSetSource } from "drizzle-orm/pg-core";
import { alias } from "drizzle-orm/pg-core";
import { attachments } from "../../../platform/db/schema/attachments.ts";
import { sources } from "../../../platform/db/schema/blobs.ts";
import { entities } from "../../../platform/db/schema/entities.ts";
import { captures, items } from "../../../platform/db/schema/items.ts";
import { artifacts, runs } from "../../../platform/db/schema/runs.ts";
import { anyOf, changed, coalesce, hasRow, jsonText, list, one, plus, scalar, when } from "../../../platform/db/sql.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { RAW_STORE_MODES } from "../../../platform/db/vocabulary.ts";
import {
  createTemporaryTable,
  idsIn,
  idTable,
  nameOf,
  staged,
  stagedArtifacts,
  stagedAttachments,
  stagedBlobs,
  stagedCaptures,
  stagedEntities,
  stagedItems,
  stagedRuns,
  stagedSources,
} from "./staging-tables.ts";

// Where the tenant and the archive both have a row, the tenant's is kept. It only gains what it lacks.

/** The tenant's sources that got their bytes back. */
export const refilledSources = idTable("refilled_sources");
/** The tenant's items that changed, some of them more than once. */
export const mergedItems = idTable("merged_items");

const REVIEW = ["status", "review_note", "reviewed_at", "expires_at", "capture_id", "run_id"] as const;

/** The changes that give these columns their staged values. */
function copied<Table, Key extends keyof Table>(from: Table, ...keys: Key[]): Pick<Table, Key> {
  return Object.fromEntries(keys.map((key) => [key, from[key]])) as Pick<Table, Key>;
}

/** In the order that all writers use, after the blobs. */
export async function lockKnown(tx: Tx): Promise<void> {
  for (const own of [sources, items]) {
    const rows = staged(own);
    const locked = tx
      .select({ id: own.id })
      .from(own)
      .where(inArray(own.id, idsIn(rows, rows.known)))
      .orderBy(own.id)
      .for("no key update");
    await tx.select({ rows: count() }).from(locked.as("locked"));
  }
}

/** Gives bytes and results back to sources that keep less than the archive does. Returns how many changed. */
export async function mergeSources(tx: Tx): Promise<number> {
  const refilled = await refillSources(tx);
  const wasDamaged = anyOf(jsonText(sources.run_error, "code"), ["HASH_MISMATCH", "BLOB_MISSING"]);
  await tx
    .update(sources)
    .set({ run_error: null })
    .where(
      and(
        inArray(sources.id, idsIn(stagedSources, stagedSources.known)),
        wasDamaged,
        inArray(sources.blob_id, idsIn(stagedBlobs, isNotNull(stagedBlobs.path))),
      ),
    );
  const { id, known, current_run_id, storage_deleted_at } = stagedSources;
  const bringsResult = and(
    known,
    isNull(storage_deleted_at),
    inArray(current_run_id, idsIn(stagedRuns, not(stagedRuns.known))),
    hasRow(runs, eq(runs.id, current_run_id), eq(runs.status, "completed")),
  );
  const interpreted = await changed(
    tx
      .update(sources)
      .set({ current_run_id, run_error: null })
      .from(stagedSources)
      .where(and(eq(id, sources.id), isNull(sources.current_run_id), bringsResult)),
  );
  return refilled + interpreted;
}

async function refillSources(tx: Tx): Promise<number> {
  const isSameSource = eq(stagedSources.id, sources.id);
  const howMuchIsKept = (mode: Column): SQL => sql`array_position(${list(RAW_STORE_MODES)}::text[], ${mode})`;
  const keepsLess = or(
    isNotNull(sources.storage_deleted_at),
    gt(howMuchIsKept(stagedSources.raw_store_mode), howMuchIsKept(sources.raw_store_mode)),
  );
  await createTemporaryTable(
    tx,
    refilledSources,
    tx
      .select({ id: sources.id })
      .from(sources)
      .innerJoin(stagedSources, isSameSource)
      .where(and(stagedSources.known, isNull(stagedSources.storage_deleted_at), keepsLess)),
  );
  const refilled = await changed(
    tx
      .update(sources)
      .set({
        storage_deleted_at: null,
        deletion_reason: null,
        scan_status: when(eq(sources.scan_status, "infected"), sources.scan_status, stagedSources.scan_status),
        ...copied(stagedSources, "blob_id", "raw_store_mode", "oversize_bytes", "preview"),
        ...copied(stagedSources, "thumbnail_blob_id", "thumbnail_status", "current_run_id", "run_error"),
      })
      .from(stagedSources)
      .where(and(isSameSource, inArray(sources.id, idsIn(refilledSources)))),
  );
  const isOfRefilled = inArray(runs.source_id, idsIn(refilledSources));
  await tx
    .update(runs)
    .set(copied(stagedRuns, "fields", "evidence", "details", "text_hash"))
    .from(stagedRuns)
    .where(and(eq(stagedRuns.id, runs.id), isOfRefilled, isNull(runs.fields), eq(runs.status, "completed")));
  await tx
    .update(artifacts)
    .set(copied(stagedArtifacts, "inline", "blob_id"))
    .from(stagedArtifacts)
    .where(
      and(
        eq(stagedArtifacts.id, artifacts.id),
        inArray(artifacts.run_id, idsIn(runs, isOfRefilled)),
        isNull(artifacts.inline),
        isNull(artifacts.blob_id),
      ),
    );
  return refilled;
}

/** Returns how many of the tenant's own items changed. */
export async function mergeItems(tx: Tx): Promise<number> {
  await createTemporaryTable(tx, mergedItems, idsIn(items, sql`false`));
  await restoreReleasedItems(tx);

  const fetchedAt = (captureId: Column) =>
    scalar(tx.select({ at: captures.fetched_at }).from(captures).where(eq(captures.id, captureId)));
  const bringsNewerCapture = and(
    inArray(stagedItems.latest_capture_id, idsIn(stagedCaptures, not(stagedCaptures.known))),
    gt(fetchedAt(stagedItems.latest_capture_id), coalesce(fetchedAt(items.latest_capture_id), "-infinity")),
  );
  await updateItems(tx, copied(stagedItems, "latest_capture_id", "latest_source_id"), bringsNewerCapture);

  const isUndecidedHere = and(eq(items.status, "pending"), isNull(items.reviewed_at), isNull(items.deleted_at));
  const isDecidedThere = and(
    inArray(stagedItems.status, ["approved", "published", "rejected"]),
    isNotNull(stagedItems.capture_id),
  );
  const decision = { ...copied(stagedItems, ...REVIEW), legal_hold: or(items.legal_hold, stagedItems.legal_hold) };
  await updateItems(tx, decision, and(isUndecidedHere, isDecidedThere));
  return (await one(tx.select({ merged: countDistinct(mergedItems.id) }).from(mergedItems))).merged;
}

/** An item that was purged or has expired since the export is restored as it was then. */
async function restoreReleasedItems(tx: Tx): Promise<void> {
  const asExported = {
    ...copied(stagedItems, ...REVIEW, "stage", "error", "original_filename", "has_update"),
    ...copied(stagedItems, "latest_capture_id", "latest_source_id", "deleted_at", "released_at"),
  };
  await updateItems(tx, asExported, isNotNull(items.released_at));
  await tx
    .update(attachments)
    .set(copied(stagedAttachments, "filename", "description"))
    .from(stagedAttachments)
    .where(
      and(
        eq(stagedAttachments.id, attachments.id),
        inArray(attachments.item_id, idsIn(mergedItems)),
        isNull(attachments.filename),
        isNull(attachments.description),
      ),
    );
  const isSameArtifact = and(eq(stagedArtifacts.item_id, artifacts.item_id), eq(stagedArtifacts.name, artifacts.name));
  await tx
    .update(artifacts)
    .set(copied(stagedArtifacts, "inline", "blob_id", "mime", "size"))
    .from(stagedArtifacts)
    .where(
      and(
        isSameArtifact,
        inArray(artifacts.item_id, idsIn(mergedItems)),
        isNull(artifacts.inline),
        isNull(artifacts.blob_id),
      ),
    );
}

/** Changes the tenant's items that are live in the archive and meet the condition, and lists them in `mergedItems`. */
async function updateItems(
  tx: Tx,
  changes: PgUpdateSetSource<typeof items>,
  condition: SQL | undefined,
): Promise<void> {
  const isLiveInArchive = and(stagedItems.known, isNull(stagedItems.released_at), isNull(stagedItems.deleted_at));
  const updated = tx.$with("updated").as(
    tx
      .update(items)
      .set({ ...changes, version: plus(items.version, 1) })
      .from(stagedItems)
      .where(and(eq(stagedItems.id, items.id), isLiveInArchive, condition))
      .returning({ id: items.id }),
  );
  await tx.with(updated).insert(mergedItems).select(tx.select().from(updated));
}

/** Gives each item its document entity, and sees that an entity is merged only into one that is not itself merged. */
export async function repairEntities(tx: Tx): Promise<void> {
  await tx.execute(sql`insert into ${entities} (${nameOf(entities.id)}, ${nameOf(entities.entity_type)})
    select ${stagedItems.id}, 'document' from ${stagedItems} where not ${hasRow(entities, eq(entities.id, stagedItems.id))}`);
  const target = alias(entities, "target");
  const isMergedIntoMerged = and(
    inArray(entities.id, idsIn(stagedEntities, not(stagedEntities.known))),
    eq(target.id, entities.merged_into),
    isNotNull(target.merged_into),
  );
  await tx.update(entities).set({ merged_into: target.merged_into }).from(target).where(isMergedIntoMerged);
  // What is left is a longer chain, or a circle.
  await tx.update(entities).set({ merged_into: null }).from(target).where(isMergedIntoMerged);
}
