import { and, eq, inArray, isNotNull, isNull, ne, not, notInArray, or, sql } from "drizzle-orm";
import { union } from "drizzle-orm/pg-core";
import type { Config } from "../../../base/config/config.ts";
import type { Reason } from "../../../base/errors/larder-error.ts";
import { pacedHost } from "../../../base/urls/host-patterns.ts";
import { schedulePoll } from "../../../discovery/manage-feeds.ts";
import { msUntilTurn } from "../../../discovery/schedule.ts";
import { assets } from "../../../platform/db/schema/assets.ts";
import { sources } from "../../../platform/db/schema/blobs.ts";
import { items } from "../../../platform/db/schema/items.ts";
import { runs } from "../../../platform/db/schema/runs.ts";
import { changed, hasRow, isDistinct, jsonb, jsonText, NOW, subquery, when } from "../../../platform/db/sql.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { PRIORITY, type StepKind } from "../../../platform/queue/catalogue.ts";
import { recordSteps } from "../../../platform/queue/record-steps.ts";
import { requestAssetsWhere } from "../../../record/assets/asset-steps.ts";
import { requestFetch } from "../../../record/items/request-fetch.ts";
import { refreshFields } from "../../../record/pipeline/apply-states.ts";
import { settleSources } from "../../../record/pipeline/settle.ts";
import { RUN_IS_ACTIVE } from "../../../record/runs/run-view.ts";
import { countRuns, runRoom } from "../../../record/sources/quotas.ts";
import { readInBatches } from "../cursor.ts";
import { mergedItems, refilledSources } from "./merge-known.ts";
import {
  anyRowIn,
  idsIn,
  stagedAssets,
  stagedBackfills,
  stagedFeeds,
  stagedItems,
  stagedObservations,
  stagedRuns,
  stagedSources,
} from "./staging-tables.ts";

const BATCH = 200;

const NOT_RESUMED: Reason = {
  code: "CANCELLED",
  message: "It was unfinished at the export, and the importing tenant had another run open or none left this month.",
};

/** Puts staged work that was under way into a state that this installation can take up. */
export async function resetUnfinished(tx: Tx, config: Config): Promise<void> {
  const { raw_store_mode, preview, storage_deleted_at, scan_status, blob_id } = stagedSources;
  // The whole of an oversize file, which a preview is made from, stayed behind in the exporting machine's spool.
  await tx
    .update(stagedSources)
    .set({ preview: when(eq(raw_store_mode, "none"), jsonb({ completeness: "metadata_only" }), jsonb({})) })
    .where(and(ne(raw_store_mode, "full"), isNull(preview), isNull(storage_deleted_at)));
  const withoutScan = when(eq(scan_status, "pending"), null, scan_status);
  await tx
    .update(stagedSources)
    .set({
      scan_status: config.storage.clamd === undefined ? withoutScan : when(isNotNull(blob_id), "pending", withoutScan),
    })
    .where(or(isNull(scan_status), inArray(scan_status, ["pending", "clean"])));
  await tx.update(stagedItems).set({ stage: "queued" }).where(eq(stagedItems.stage, "fetching"));
  await resetOpenRuns(tx);
}

/** A run is resumed if the quota has room for it and its source has no other open. The rest fail. */
async function resetOpenRuns(tx: Tx): Promise<void> {
  const isOpen = and(inArray(stagedRuns.status, ["pending", "running"]), not(stagedRuns.known));
  if (!(await anyRowIn(tx, stagedRuns, isOpen))) return;
  const resumable = idsIn(
    stagedRuns,
    isOpen,
    not(hasRow(runs, eq(runs.source_id, stagedRuns.source_id), RUN_IS_ACTIVE)),
  )
    .orderBy(stagedRuns.id)
    .limit(Math.min(await runRoom(tx), Number.MAX_SAFE_INTEGER));
  await tx
    .update(stagedRuns)
    .set({ status: "failed", error: NOT_RESUMED, finished_at: NOW })
    .where(and(isOpen, notInArray(stagedRuns.id, resumable)));
  await countRuns(tx, await changed(tx.update(stagedRuns).set({ status: "pending" }).where(isOpen)));
}

/** Records the steps of whatever is unfinished or on a timetable, and works out fields and search entries again. */
export async function resumeWork(tx: Tx, config: Config): Promise<void> {
  await recordStepsFor(tx, "interpret", idsIn(stagedRuns, eq(stagedRuns.status, "pending"), not(stagedRuns.known)));
  await recordStepsFor(
    tx,
    "backfill",
    idsIn(stagedBackfills, eq(stagedBackfills.status, "running"), not(stagedBackfills.known)),
  );
  const withNewBytes = idsIn(stagedSources, not(stagedSources.known)).union(idsIn(refilledSources));
  await recordStepsFor(
    tx,
    "thumbnail",
    idsIn(
      sources,
      eq(sources.thumbnail_status, "pending"),
      isNull(sources.storage_deleted_at),
      inArray(sources.id, withNewBytes),
    ),
  );
  await refreshChangedItems(tx);

  const ofMergedItems = tx
    .select({ id: sql<string>`${items.latest_source_id}` })
    .from(items)
    .where(and(inArray(items.id, idsIn(mergedItems)), isNotNull(items.latest_source_id)));
  const touched = union(tx.select({ id: stagedSources.id }).from(stagedSources), ofMergedItems).orderBy(
    stagedSources.id,
  );
  for await (const batch of readInBatches(tx, touched, BATCH))
    await settleSources(
      tx,
      config,
      batch.map(({ id }) => id),
    );
  await resumeFetches(tx);
  const waitingAssets = idsIn(stagedAssets, not(stagedAssets.known), isNull(stagedAssets.fetched_at));
  await requestAssetsWhere(tx, inArray(assets.id, waitingAssets));

  const { id, settings, known, paused } = stagedFeeds;
  const newFeeds = tx
    .select({ id, settings })
    .from(stagedFeeds)
    .where(and(not(known), not(paused)));
  for await (const batch of readInBatches(tx, newFeeds, BATCH)) {
    for (const feed of batch)
      await schedulePoll(tx, feed.id, msUntilTurn(feed.settings, config.discovery.everyMs) === null ? null : 0);
  }
}

function addedOrMergedItems() {
  return idsIn(stagedItems, not(stagedItems.known)).union(idsIn(mergedItems));
}

async function refreshChangedItems(tx: Tx): Promise<void> {
  const observed = subquery
    .select({ id: stagedObservations.entity_id })
    .from(stagedObservations)
    .where(not(stagedObservations.known));
  const changedItems = tx
    .select({ id: items.id, run_id: items.run_id, capture_id: items.capture_id })
    .from(items)
    .where(
      and(
        inArray(items.id, sql`(${addedOrMergedItems()} union ${observed})`),
        isDistinct(jsonText(items.error, "code"), "TAKEN_DOWN"),
      ),
    )
    .orderBy(items.id);
  for await (const batch of readInBatches(tx, changedItems, BATCH)) {
    await refreshFields(
      tx,
      batch.map(({ id, run_id, capture_id }) => ({ itemId: id, runId: run_id, captureId: capture_id })),
    );
  }
}

async function recordStepsFor(tx: Tx, kind: StepKind, subjects: ReturnType<typeof idsIn>): Promise<void> {
  for await (const batch of readInBatches(tx, subjects, BATCH)) {
    await recordSteps(
      tx,
      batch.map(({ id }) => ({ kind, subjectId: id, priority: PRIORITY.bulk })),
    );
  }
}

async function resumeFetches(tx: Tx): Promise<void> {
  const isLive = and(isNull(items.released_at), isNull(items.deleted_at));
  const awaitsFetch = or(eq(items.stage, "queued"), sql`${items.options} ? 'refetch_every_ms'`);
  const toFetch = tx
    .select({ id: items.id, url: items.url, stage: items.stage, options: items.options })
    .from(items)
    .where(and(inArray(items.id, addedOrMergedItems()), isLive, awaitsFetch));
  for await (const batch of readInBatches(tx, toFetch, BATCH)) {
    await requestFetch(
      tx,
      batch.filter(({ stage }) => stage === "queued"),
      PRIORITY.bulk,
    );
    await recordSteps(
      tx,
      batch.flatMap(({ id, url, stage, options }) => {
        if (stage === "queued" || url === null) return [];
        const turn = { priority: PRIORITY.bulk, delayMs: options.refetch_every_ms, scheduled: true };
        return { kind: "fetch", subjectId: id, lane: pacedHost(new URL(url)), ...turn };
      }),
    );
  }
}
