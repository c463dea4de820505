import type { Column, SQL, SQLWrapper } from "drizzle-orm";
import { and, eq, inArray, isNotNull, isNull, ne, notExists, or, sql } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import { alias, union, unionAll } from "drizzle-orm/pg-core";
import { TAKEDOWN_LOCK } from "../../../platform/blocklist.ts";
import { sources } from "../../../platform/db/schema/blobs.ts";
import { blocklist } from "../../../platform/db/schema/blocklist.ts";
import { items } from "../../../platform/db/schema/items.ts";
import { taxonomy_tags } from "../../../platform/db/schema/models.ts";
import { takedowns } from "../../../platform/db/schema/takedowns.ts";
import { anyOf, changed, coalesce, hasRow, isDistinct, jsonText, subquery } from "../../../platform/db/sql.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import type { ImportReport } from "../report.ts";
import { addCount, addProblem } from "../report.ts";
import type { Reference } from "../tables.ts";
import { CARRIED, columnOf, referencesOf } from "../tables.ts";
import {
  anyRowIn,
  createTemporaryTable,
  idsIn,
  idTable,
  isDangling,
  staged,
  stagedArtifacts,
  stagedAssets,
  stagedAttachments,
  stagedBlobs,
  stagedCaptures,
  stagedEntities,
  stagedItems,
  stagedObservations,
  stagedRuns,
  stagedSources,
} from "./staging-tables.ts";

const stagedBlocklist = staged(blocklist);
const stagedTakedowns = staged(takedowns);
const blockedSources = idTable("blocked_sources");
const blockedItems = idTable("blocked_items");

function isBlocked(hash: SQLWrapper): SQL {
  return inArray(hash, subquery.select({ hash: blocklist.hash }).from(blocklist));
}

/**
 * Removes from the staged rows what the tenant's takedowns block, and all that was made of it. What a takedown had
 * already erased before the export stays, as the record of it.
 */
export async function leaveOutBlocked(tx: Tx, report: ImportReport): Promise<void> {
  await tx.lock(TAKEDOWN_LOCK, "shared");
  if (!(await anyRowIn(tx, blocklist))) return;
  await listBlockedSources(tx);
  await listBlockedItems(tx);
  await addSourcesOfBlockedItems(tx);
  await tx.delete(stagedEntities).where(inArray(stagedEntities.id, idsIn(blockedItems)));
  const isBlockedCopy = or(
    isBlocked(sql`encode(sha256(${stagedArtifacts.inline}), 'hex')`),
    inArray(stagedArtifacts.blob_id, idsIn(stagedBlobs, isBlocked(stagedBlobs.hash))),
  );
  const gone = {
    blocked_items: await changed(tx.delete(stagedItems).where(inArray(stagedItems.id, idsIn(blockedItems)))),
    blocked_sources: await changed(tx.delete(stagedSources).where(inArray(stagedSources.id, idsIn(blockedSources)))),
    blocked_artifacts: await changed(
      tx.delete(stagedArtifacts).where(and(isNotNull(stagedArtifacts.item_id), isBlockedCopy)),
    ),
  };
  for (const [reason, count] of Object.entries(gone)) addCount(report.skipped, reason, count);
  if (gone.blocked_items + gone.blocked_sources === 0) return;
  await clearDanglingReferences(tx, "owner");
  await dropOrphanedCorrections(tx);
  await dropUnusedLearnedTags(tx);
  await clearDanglingReferences(tx, "optional");
}

function listBlockedSources(tx: Tx): Promise<void> {
  const fromBlockedUrls = tx
    .select({ id: stagedAssets.source_id })
    .from(stagedAssets)
    .where(isBlocked(stagedAssets.url_hash));
  const found = tx
    .select({ id: stagedSources.id })
    .from(stagedSources)
    .leftJoin(stagedBlobs, eq(stagedBlobs.id, stagedSources.blob_id))
    .where(
      and(
        isDistinct(stagedSources.deletion_reason, "takedown"),
        or(
          isBlocked(stagedSources.content_hash),
          isBlocked(stagedBlobs.hash),
          inArray(stagedSources.id, fromBlockedUrls),
        ),
      ),
    );
  return createTemporaryTable(tx, blockedSources, found);
}

function listBlockedItems(tx: Tx): Promise<void> {
  const [item, capture] = [stagedItems, stagedCaptures];
  const isNotErased = or(isDistinct(jsonText(item.error, "code"), "TAKEN_DOWN"), isNotNull(item.run_id));
  const hasBytes = hasRow(stagedSources, eq(stagedSources.id, capture.source_id), isNotNull(stagedSources.blob_id));
  const byUrl = tx
    .select({ id: item.id })
    .from(item)
    .where(and(or(isBlocked(item.url_hash), isBlocked(item.address_hash)), isNotErased));
  const byCapture = tx
    .select({ id: capture.item_id })
    .from(capture)
    .where(
      or(
        inArray(capture.source_id, idsIn(blockedSources)),
        inArray(capture.rendered_source_id, idsIn(blockedSources)),
        and(isBlocked(capture.address_hash), hasBytes),
      ),
    );
  const byLaterPage = tx
    .select({ id: stagedAssets.item_id })
    .from(stagedAssets)
    .where(and(eq(stagedAssets.role, "page"), inArray(stagedAssets.source_id, idsIn(blockedSources))));
  return createTemporaryTable(tx, blockedItems, union(byUrl, byCapture, byLaterPage));
}

/** Adds the sources that only blocked items need. Structured input needs its source with no item. */
async function addSourcesOfBlockedItems(tx: Tx): Promise<void> {
  const use = (itemId: SQLWrapper, sourceId: Column) => ({
    item_id: sql`${itemId}`.as("item_id"),
    source_id: sql`${sourceId}`.as("source_id"),
  });
  const uses = unionAll(
    tx.select(use(stagedCaptures.item_id, stagedCaptures.source_id)).from(stagedCaptures),
    tx.select(use(stagedCaptures.item_id, stagedCaptures.rendered_source_id)).from(stagedCaptures),
    tx.select(use(stagedAttachments.item_id, stagedAttachments.source_id)).from(stagedAttachments),
    tx.select(use(stagedAssets.item_id, stagedAssets.source_id)).from(stagedAssets),
    tx
      .select(use(sql`null::uuid`, stagedObservations.source_id))
      .from(stagedObservations)
      .where(eq(stagedObservations.origin, "structured")),
  ).as("uses");
  await tx.insert(blockedSources).select(
    tx
      .select({ id: uses.source_id })
      .from(uses)
      .where(isNotNull(uses.source_id))
      .groupBy(uses.source_id)
      .having(sql`bool_and(${and(isNotNull(uses.item_id), inArray(uses.item_id, idsIn(blockedItems)))})`),
  );
}

/** Corrections to an entity that was known from the blocked sources alone restate what those sources said. */
async function dropOrphanedCorrections(tx: Tx): Promise<void> {
  const [entity, relative, other] = [
    stagedEntities,
    alias(stagedEntities, "relative"),
    alias(stagedObservations, "other"),
  ];
  const otherEvidence = tx
    .select({ id: other.id })
    .from(other)
    .innerJoin(relative, eq(relative.id, other.entity_id))
    .where(
      and(
        ne(other.origin, "correction"),
        eq(coalesce(relative.merged_into, relative.id), coalesce(entity.merged_into, entity.id)),
      ),
    );
  await tx
    .delete(stagedObservations)
    .where(
      inArray(
        stagedObservations.entity_id,
        idsIn(entity, ne(entity.entity_type, "document"), notExists(otherEvidence)),
      ),
    );
}

async function dropUnusedLearnedTags(tx: Tx): Promise<void> {
  const tags = staged(taxonomy_tags);
  const runsWithTag = tx
    .select({ id: stagedRuns.id })
    .from(stagedRuns)
    .crossJoin(sql`unnest(tag_hashes(${stagedRuns.fields})) tag_hash`)
    .where(sql`tag_hash = hashtextextended(${tags.name}, 0)`);
  await tx.delete(tags).where(and(tags.learned, notExists(runsWithTag)));
}

async function clearDanglingReferences(tx: Tx, kind: Reference["kind"]): Promise<void> {
  for (const table of CARRIED) {
    const rows = staged(table.own);
    for (const reference of referencesOf(table).filter((each) => each.kind === kind)) {
      const change = kind === "owner" ? tx.delete(rows) : tx.update<PgTable>(rows).set({ [reference.column]: null });
      await change.where(isDangling(columnOf(rows, reference.column), reference));
    }
  }
}

/**
 * Keeps the staged takedowns that can be added. One that the tenant has is left as it is, lifted or not. One that would
 * block something that the tenant holds is reported instead, because an import erases nothing.
 */
export async function admitTakedowns(tx: Tx, report: ImportReport): Promise<void> {
  const { takedown_id, hash } = stagedBlocklist;
  await tx.delete(stagedBlocklist).where(inArray(takedown_id, idsIn(stagedTakedowns, stagedTakedowns.known)));
  if (!(await anyRowIn(tx, stagedBlocklist))) return;
  await tx.lock(TAKEDOWN_LOCK);
  const blockingHeldContent = union(
    tx
      .select({ takedown_id })
      .from(stagedBlocklist)
      .innerJoin(sources, and(eq(sources.content_hash, hash), isNull(sources.storage_deleted_at))),
    tx
      .select({ takedown_id })
      .from(stagedBlocklist)
      .innerJoin(items, and(eq(items.url_hash, hash), isNull(items.released_at), isNotNull(items.latest_source_id))),
  );
  const refused = await tx
    .delete(stagedTakedowns)
    .where(inArray(stagedTakedowns.id, blockingHeldContent))
    .returning({ id: stagedTakedowns.id, content_hash: stagedTakedowns.content_hash, url: stagedTakedowns.url });
  await tx.delete(stagedBlocklist).where(
    anyOf(
      takedown_id,
      refused.map(({ id }) => id),
    ),
  );
  for (const { content_hash, url } of refused) {
    const message = `The archive records a takedown of ${content_hash ?? url}, which this tenant holds. It was not applied; \`larder takedown\` does so.`;
    addProblem(report, "TAKEDOWN_NOT_APPLIED", message);
  }
}
