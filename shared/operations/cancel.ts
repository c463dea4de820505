import type { Config } from "../base/config/config.ts";
import type { ItemRow } from "../platform/db/schema/items.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { cancelSteps } from "../platform/queue/record-steps.ts";
import { emitEvents } from "../record/events/emit.ts";
import { failRun } from "../record/pipeline/end-runs.ts";

const CANCELLED = { code: "CANCELLED", message: "An operator cancelled this item. Retry it to go on." };

/**
 * Stops the fetches and runs that items wait for, and marks the unfinished and failed ones as skipped. Storing is never
 * cancelled, since the spool may hold the only copy. Returns how many items it changed.
 */
export async function cancelItems(tx: Tx, config: Config, items: ItemRow[]): Promise<number> {
  const ids = items.map((item) => item.id);
  const unfetched = await tx.ids(
    `delete from steps where kind = 'fetch' and subject_id = any($1) and (not scheduled or due_at <= now()) returning subject_id as id`,
    [items.filter((item) => item.stage === "queued").map((item) => item.id)],
  );
  const interpreting = items.filter((item) => item.stage === "interpreting");
  const runs = await tx.rows<{ id: string; source_id: string }>(
    "select id, source_id from runs where source_id = any($1) and status in ('pending', 'running') and reason <> 'backfill' order by source_id",
    [interpreting.map((item) => item.latest_source_id)],
  );
  await cancelSteps(
    tx,
    "interpret",
    runs.map((run) => run.id),
  );
  for (const run of runs) await failRun(tx, config, run.id, CANCELLED);

  const skipped = await tx.rows<ItemRow>(
    `update items set stage = 'skipped', error = $3, stage_since = now()
     where id = any($1) and (stage = 'queued' and id = any($2) or stage = 'failed' and error->>'code' <> 'STORAGE_FAILED'
       or stage = 'skipped' and error->>'code' not in ('CANCELLED', 'TAKEN_DOWN', 'QUARANTINED'))
     returning id, status`,
    [ids, unfetched, JSON.stringify(CANCELLED)],
  );
  await emitEvents(
    tx,
    skipped.map(({ id, status }) => ({ type: "item.skipped", itemId: id, data: { status, code: CANCELLED.code } })),
  );
  const stopped = interpreting.filter((item) => runs.some((run) => run.source_id === item.latest_source_id));
  return new Set([...skipped, ...stopped].map((item) => item.id)).size;
}
