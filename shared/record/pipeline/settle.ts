import type { Config } from "../../base/config/config.ts";
import { reasonOf } from "../../base/errors/larder-error.ts";
import { hasThumbnail } from "../../base/mime/types.ts";
import type { RunConfig } from "../../platform/db/json/run-config.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { requestFetch } from "../items/request-fetch.ts";
import { openRuns, type RunRequest } from "../runs/open-runs.ts";
import { resolveRunConfig } from "../runs/run-config.ts";
import { overRunQuota } from "../sources/quotas.ts";
import { applyStates } from "./apply-states.ts";
import { type ItemFacts, isReadable, isStored, needsRun, nextState, type SourceFacts } from "./next-state.ts";

export async function lockSources(tx: Tx, sourceIds: string[]): Promise<void> {
  await tx.run("select from sources where id = any($1) order by id for no key update", [sourceIds]);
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
  const itemIds = await tx.ids(
    "select id from items where latest_source_id = any($1) and released_at is null order by id for no key update",
    [sourceIds],
  );
  await settle(tx, config, sourceIds, itemIds);
}

/** As `settleSources`, for items that changed while their sources did not. */
export async function settleItems(tx: Tx, config: Config, itemIds: string[]): Promise<void> {
  if (itemIds.length === 0) return;
  const items = await tx.rows<{ id: string; latest_source_id: string }>(
    `select id, latest_source_id from items where id = any($1) and latest_source_id is not null and released_at is null
     order by id for no key update`,
    [itemIds],
  );
  if (items.length === 0) return;
  await settle(
    tx,
    config,
    items.map((item) => item.latest_source_id),
    items.map((item) => item.id),
  );
}

async function settle(tx: Tx, config: Config, sourceIds: string[], itemIds: string[]): Promise<void> {
  const sources = new Map((await readSourceFacts(tx, sourceIds)).map((source) => [source.id, source]));
  const items = await readItemFacts(tx, itemIds);
  const sourceOf = (item: ItemFacts): SourceFacts => sources.get(item.latest_source_id as string) as SourceFacts;

  await requestScans(tx, [...sources.values()]);
  await requestThumbnails(tx, [...sources.values()], items);
  const refused = await openNeededRuns(
    tx,
    config,
    items.filter((item) => item.interpret && needsRun(sourceOf(item))),
  );
  await readAttachments(tx, config, [...sources.values()]);
  const overQuota = refused.size > 0 ? reasonOf(overRunQuota()) : undefined;
  const changes = items.map((item) => {
    const source = sourceOf(item);
    return { item, state: nextState(item, source, refused.has(source.id) ? overQuota : undefined) };
  });
  await applyStates(tx, changes);
  // An item without stored bytes is sent back to fetch.
  const bare = changes.filter(({ state }) => state.stage === "queued").map(({ item }) => item);
  await requestFetch(tx, bare, PRIORITY.bulk);
}

function readSourceFacts(tx: Tx, ids: string[]): Promise<SourceFacts[]> {
  return tx.rows<SourceFacts>(
    `select s.id, s.mime, s.raw_store_mode, s.scan_status, s.current_run_id, s.run_error, s.deletion_reason,
       s.thumbnail_status, s.preview is not null as previewed,
       s.current_run_id is null and exists (select from attachments where source_id = s.id offset 0) as unread_attachment,
       (select status from blobs where id = s.blob_id) as blob_status,
       coalesce((select reason <> 'backfill' or s.current_run_id is null from runs
         where source_id = s.id and status in ('pending', 'running')), false) as interpreting,
       r.result_id, r.text_hash, coalesce(r.first_reading, false) as first_reading
     from sources s left join lateral (
       select coalesce(repeats_run_id, id) as result_id, text_hash, reason in ('capture', 'fallback') as first_reading
       from runs where id = s.current_run_id limit 1) r on true
     where s.id = any($1)`,
    [ids],
  );
}

async function readItemFacts(tx: Tx, ids: string[]): Promise<ItemFacts[]> {
  if (ids.length === 0) return [];
  return tx.rows<ItemFacts>(
    `select i.id, i.url, i.original_filename, i.status, i.stage, i.error, i.interpret, i.priority, i.options, i.version,
       i.capture_id, i.run_id, i.latest_capture_id, i.latest_source_id, i.has_update, i.deleted_at is not null as hidden,
       (select coalesce(rendered_source_id, source_id) from captures where id = i.capture_id) as shown_source_id,
       r.result_id as shown_result_id, r.text_hash as shown_text_hash
     from items i left join lateral (
       select coalesce(repeats_run_id, id) as result_id, text_hash from runs where id = i.run_id limit 1) r on true
     where i.id = any($1) order by i.id`,
    [ids],
  );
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
  const unread = sources.filter((source) => source.unread_attachment && needsRun(source));
  if (unread.length === 0) return;
  const ruleBased = await resolveRunConfig(tx, config, { extractor_type: "rule_based" });
  await openRuns(
    tx,
    unread.map(({ id }) => ({ sourceId: id, config: ruleBased, reason: "capture", priority: PRIORITY.interactive })),
  );
}

async function requestThumbnails(tx: Tx, sources: SourceFacts[], items: ItemFacts[]): Promise<void> {
  const wanted = sources.filter(
    (source) =>
      source.thumbnail_status === null &&
      source.raw_store_mode === "full" &&
      isReadable(source) &&
      hasThumbnail(source.mime),
  );
  await tx.updateRaw(
    "sources",
    wanted.map(({ id }) => ({ id, thumbnail_status: "pending" })),
  );
  await recordSteps(
    tx,
    wanted.map(({ id }) => {
      const priority = items.find((item) => item.latest_source_id === id)?.priority ?? PRIORITY.interactive;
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
