import type { SQL } from "drizzle-orm";
import { and, isNotNull, isNull, not } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { reasonOf } from "../../base/errors/larder-error.ts";
import { FEED_ENTRY, hasThumbnail } from "../../base/mime/types.ts";
import type { RunConfig } from "../../platform/db/json/run-config.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { anyOf, truthOf, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { findNeedingEntry, hasEntryText, requestEntries } from "../items/feed-entry.ts";
import { requestFetch } from "../items/request-fetch.ts";
import { openRuns, type RunRequest } from "../runs/open-runs.ts";
import { resolveRunConfig } from "../runs/run-config.ts";
import { requestAttachmentIndexing } from "../search/attachment-entries.ts";
import { overRunQuota } from "../sources/quotas.ts";
import { applyStates } from "./apply-states.ts";
import {
  awaitingEntry,
  type ItemFacts,
  isReadable,
  isStored,
  needsRun,
  needsUnpacking,
  nextState,
  type SourceFacts,
} from "./next-state.ts";
import { readItemFacts, readSourceFacts } from "./read-facts.ts";
import { IS_PLAIN_ASSET, requestListings } from "./settle-assets.ts";

export async function lockSources(tx: Tx, sourceIds: string[]): Promise<void> {
  await tx
    .select({ id: sources.id })
    .from(sources)
    .where(anyOf(sources.id, sourceIds))
    .orderBy(sources.id)
    .for("no key update");
}

/**
 * The one place that decides what happens next to stored bytes. Call it in any transaction that changes a source, its
 * blob or its runs. It records the steps now due, and moves each item whose newest source this is to the right stage,
 * run and fields. Calling it again changes nothing.
 */
export async function settleSources(tx: Tx, config: Config, sourceIds: string[]): Promise<void> {
  if (sourceIds.length === 0) return;
  await lockSources(tx, sourceIds);
  // Locked in one statement and read in the next, so that what is read is from after any wait.
  const locked = await lockItems(tx, anyOf(items.latest_source_id, sourceIds));
  await settle(
    tx,
    config,
    sourceIds,
    locked.map((item) => item.id),
  );
}

/** As `settleSources`, for items that changed while their sources did not. */
export async function settleItems(tx: Tx, config: Config, itemIds: string[]): Promise<void> {
  if (itemIds.length === 0) return;
  const locked = await lockItems(tx, and(anyOf(items.id, itemIds), isNotNull(items.latest_source_id)));
  if (locked.length === 0) return;
  await settle(
    tx,
    config,
    locked.flatMap((item) => item.latest_source_id ?? []),
    locked.map((item) => item.id),
  );
}

function lockItems(tx: Tx, which: SQL | undefined): Promise<Pick<ItemRow, "id" | "latest_source_id">[]> {
  return tx
    .select({ id: items.id, latest_source_id: items.latest_source_id })
    .from(items)
    .where(and(which, isNull(items.released_at)))
    .orderBy(items.id)
    .for("no key update");
}

async function settle(tx: Tx, config: Config, sourceIds: string[], itemIds: string[]): Promise<void> {
  const sourceFacts = await readSourceFacts(tx, sourceIds);
  const itemFacts = await readItemFacts(tx, itemIds);
  const byId = new Map(sourceFacts.map((source) => [source.id, source]));
  const sourceOf = (item: ItemFacts): SourceFacts => byId.get(item.latest_source_id as string) as SourceFacts;

  await requestScans(tx, sourceFacts);
  await requestThumbnails(tx, sourceFacts, itemFacts);
  const refused = await openNeededRuns(
    tx,
    config,
    itemFacts.filter((item) => item.interpret && needsRun(sourceOf(item))),
  );
  await readAttachments(tx, config, sourceFacts);
  const overQuota = refused.size > 0 ? reasonOf(overRunQuota()) : undefined;
  const needingEntry = await requestNeededEntries(tx, itemFacts, sourceOf);
  const changes = itemFacts.map((item) => {
    const source = sourceOf(item);
    if (needingEntry.has(item.id)) return { item, state: awaitingEntry(item) };
    return { item, state: nextState(item, source, refused.has(source.id) ? overQuota : undefined) };
  });
  await applyStates(tx, changes);
  const toUnpack = changes.filter(({ item, state }) => needsUnpacking(item, sourceOf(item), state));
  await recordSteps(
    tx,
    toUnpack.map(({ item }) => ({ kind: "unpack", subjectId: item.id, priority: item.priority })),
    "again",
  );
  const pages = itemFacts.map((item) => ({ item, source: sourceOf(item) }));
  await requestListings(tx, config, sourceFacts, pages);
  // An item without stored bytes is sent back to fetch.
  const bare = changes.filter(({ state }) => state.stage === "queued").map(({ item }) => item);
  await requestFetch(tx, bare, PRIORITY.bulk);
}

/** A page is weighed against the entry that led to it once it has been read. */
async function requestNeededEntries(
  tx: Tx,
  itemFacts: ItemFacts[],
  sourceOf: (item: ItemFacts) => SourceFacts,
): Promise<Set<string>> {
  const weighed = itemFacts.filter((item) => {
    const source = sourceOf(item);
    const isRead = !item.interpret || source.current_run_id !== null || source.run_error !== null;
    return hasEntryText(item) && source.mime !== FEED_ENTRY && isReadable(source) && isRead;
  });
  const needing = await findNeedingEntry(
    tx,
    weighed.map(({ id }) => id),
  );
  await requestEntries(tx, needing);
  return needing;
}

async function requestScans(tx: Tx, sources: SourceFacts[]): Promise<void> {
  const unscanned = sources.filter((source) => source.scan_status === "pending" && isStored(source));
  await recordSteps(
    tx,
    unscanned.map(({ id }) => ({ kind: "scan", subjectId: id })),
  );
}

/** An attachment is read for its text alone, so it never costs a model call. */
async function readAttachments(tx: Tx, config: Config, sources: SourceFacts[]): Promise<void> {
  const attached = sources.filter((source) => source.is_attached);
  const read = attached.flatMap(({ id, current_run_id }) => (current_run_id === null ? [] : id));
  if (read.length > 0) await requestAttachmentIndexing(tx, anyOf(attachments.source_id, read));
  const unread = attached.filter(needsRun);
  if (unread.length === 0) return;
  const ruleBased = await resolveRunConfig(tx, config, { extractor_type: "rule_based" });
  await openRuns(
    tx,
    unread.map(({ id }) => ({ sourceId: id, config: ruleBased, reason: "capture", priority: PRIORITY.interactive })),
  );
}

async function requestThumbnails(tx: Tx, sourceFacts: SourceFacts[], itemFacts: ItemFacts[]): Promise<void> {
  const wanted = sourceFacts.filter(
    (source) =>
      source.thumbnail_status === null &&
      source.raw_store_mode === "full" &&
      isReadable(source) &&
      hasThumbnail(source.mime),
  );
  if (wanted.length === 0) return;
  const wantedIds = wanted.map(({ id }) => id);
  const ids = await valuesOf(
    tx
      .update(sources)
      .set({ thumbnail_status: "pending" })
      .where(and(anyOf(sources.id, wantedIds), not(truthOf(IS_PLAIN_ASSET))))
      .returning({ id: sources.id }),
  );
  await recordSteps(
    tx,
    ids.map((id) => {
      const priority = itemFacts.find((item) => item.latest_source_id === id)?.priority ?? PRIORITY.interactive;
      return { kind: "thumbnail", subjectId: id, priority };
    }),
  );
}

/** Items that share bytes share one run, under the config of the oldest. Returns the sources that are over quota. */
async function openNeededRuns(tx: Tx, config: Config, items: ItemFacts[]): Promise<Set<string>> {
  const resolved = new Map<string, RunConfig>();
  const requests = new Map<string, RunRequest>();
  for (const { latest_source_id, options, priority } of items) {
    const sourceId = latest_source_id as string;
    if (requests.has(sourceId)) continue;
    const asked = JSON.stringify(options.interpretation_config ?? {});
    const runConfig = resolved.get(asked) ?? (await resolveRunConfig(tx, config, options.interpretation_config));
    resolved.set(asked, runConfig);
    requests.set(sourceId, { sourceId, config: runConfig, reason: "capture", priority });
  }
  const openings = await openRuns(tx, [...requests.values()]);
  return new Set([...requests.keys()].filter((_, at) => openings[at] === "over_quota"));
}
