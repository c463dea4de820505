import type { Config } from "../../../base/config/config.ts";
import { pacedHost } from "../../../base/urls/host-patterns.ts";
import { schedulePoll } from "../../../discovery/manage-feeds.ts";
import { msUntilTurn } from "../../../discovery/schedule.ts";
import type { FeedSettings } from "../../../platform/db/json/feed-settings.ts";
import type { ItemRow } from "../../../platform/db/schema/items.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { PRIORITY, type StepKind } from "../../../platform/queue/catalogue.ts";
import { recordSteps } from "../../../platform/queue/record-steps.ts";
import type { ShownRun } from "../../../record/entities/documents.ts";
import { requestFetch } from "../../../record/items/request-fetch.ts";
import { refreshFields } from "../../../record/pipeline/apply-states.ts";
import { settleSources } from "../../../record/pipeline/settle.ts";
import { countRuns, runRoom } from "../../../record/sources/quotas.ts";
import { inBatches } from "../cursor.ts";

const BATCH = 200;
const ACTIVE = "status in ('pending', 'running')";
const NOT_RESUMED = {
  code: "CANCELLED",
  message: "It was unfinished at the export, and the importing tenant had another run open or none left this month.",
};

/** Puts staged work that was under way into a state that this installation can take up. */
export async function resetUnfinished(tx: Tx, config: Config): Promise<void> {
  // The whole of an oversize file, which a preview is made from, stayed behind in the exporting machine's spool.
  await tx.run(
    `update staged_sources set preview = case raw_store_mode when 'none' then '{"completeness": "metadata_only"}' else '{}' end::jsonb
     where raw_store_mode <> 'full' and preview is null and storage_deleted_at is null`,
  );
  await tx.run(
    `update staged_sources set scan_status = case when $1 and blob_id is not null then 'pending' else nullif(scan_status, 'pending') end
     where coalesce(scan_status, 'pending') in ('pending', 'clean')`,
    [config.storage.clamd !== undefined],
  );
  await tx.run("update staged_items set stage = 'queued' where stage = 'fetching'");
  if (!(await tx.row(`select from staged_runs where ${ACTIVE} and not known limit 1`))) return;
  const room = await runRoom(tx);
  await tx.run(
    `update staged_runs set status = 'failed', error = $1, finished_at = now() where ${ACTIVE} and not known and id not in (
       select id from staged_runs s where ${ACTIVE} and not known
         and not exists (select from runs where source_id = s.source_id and ${ACTIVE}) order by id limit $2)`,
    [JSON.stringify(NOT_RESUMED), Number.isFinite(room) ? room : null],
  );
  await countRuns(tx, await tx.run(`update staged_runs set status = 'pending' where ${ACTIVE} and not known`));
}

/** Records the steps of whatever is unfinished or on a timetable, and works out fields and search entries again. */
export async function resumeWork(tx: Tx, config: Config): Promise<void> {
  await recordAll(tx, "interpret", "select id from staged_runs where status = 'pending' and not known");
  await recordAll(tx, "backfill", "select id from staged_backfills where status = 'running' and not known");
  await recordAll(
    tx,
    "thumbnail",
    `select id from sources where thumbnail_status = 'pending' and storage_deleted_at is null
       and id in (select id from staged_sources where not known union table refilled)`,
  );
  const changed = "select id from staged_items where not known union table merged_items";
  const observed = "select entity_id from staged_observations where not known";
  const shown = `select id as "itemId", run_id as "runId", capture_id as "captureId" from items
    where id in (${changed} union ${observed}) and error->>'code' is distinct from 'TAKEN_DOWN' order by id`;
  for await (const batch of inBatches<ShownRun>(tx, shown, BATCH)) await refreshFields(tx, batch);

  const sources = `select id from staged_sources
    union select latest_source_id from items where id in (table merged_items) and latest_source_id is not null order by 1`;
  for await (const batch of inBatches<{ id: string }>(tx, sources, BATCH)) {
    await settleSources(
      tx,
      config,
      batch.map(({ id }) => id),
    );
  }
  await resumeFetches(tx, changed);

  const feeds = "select id, settings from staged_feeds where not known and not paused";
  for await (const batch of inBatches<{ id: string; settings: FeedSettings }>(tx, feeds, BATCH)) {
    for (const { id, settings } of batch) {
      await schedulePoll(tx, id, msUntilTurn(settings, config.discovery.everyMs) === null ? null : 0);
    }
  }
}

async function recordAll(tx: Tx, kind: StepKind, subjects: string): Promise<void> {
  for await (const batch of inBatches<{ id: string }>(tx, subjects, BATCH)) {
    await recordSteps(
      tx,
      batch.map(({ id }) => ({ kind, subjectId: id, priority: PRIORITY.bulk })),
    );
  }
}

async function resumeFetches(tx: Tx, itemIds: string): Promise<void> {
  const sql = `select id, url, stage, options from items where id in (${itemIds})
    and url is not null and released_at is null and deleted_at is null
    and (stage = 'queued' or options ? 'refetch_every_ms')`;
  for await (const batch of inBatches<Pick<ItemRow, "id" | "stage" | "options"> & { url: string }>(tx, sql, BATCH)) {
    await requestFetch(
      tx,
      batch.filter(({ stage }) => stage === "queued"),
      PRIORITY.bulk,
    );
    await recordSteps(
      tx,
      batch
        .filter(({ stage }) => stage !== "queued")
        .map(({ id, url, options }) => {
          const turn = { priority: PRIORITY.bulk, delayMs: options.refetch_every_ms, scheduled: true };
          return { kind: "fetch", subjectId: id, lane: pacedHost(new URL(url)), ...turn };
        }),
    );
  }
}
