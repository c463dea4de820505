import type { Config } from "../../base/config/config.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { refreshFields } from "../../record/pipeline/apply-states.ts";
import { lockSources, settleSources } from "../../record/pipeline/settle.ts";
import { moveBackfill } from "./lifecycle.ts";

const BATCH = 500;

/**
 * Makes the completed runs current, all in one transaction, so readers see every change or none. A source keeps a
 * reinterpretation that someone asked for since: that is the newer decision, and the diff did not show it. A run
 * whose text was collected since is left out, even if the same bytes have arrived again.
 */
export async function promoteBackfill(tx: Tx, config: Config, id: string): Promise<boolean> {
  if (!(await moveBackfill(tx, id, ["completed"], "promoted"))) return false;
  await inBatches(tx, config, id, "opened", (sourceIds) =>
    tx.run(
      `with promoted as (
         update backfill_entries e set state = 'promoted', replaced_run_id = s.current_run_id, replaced_error = s.run_error
         from sources s where e.backfill_id = $1 and e.source_id = any($2) and s.id = any($2) and s.id = e.source_id
           and (select status from runs where id = e.run_id) = 'completed'
           and (select num_nonnulls(inline, blob_id) = 1 from artifacts where run_id = e.run_id and name = 'text')
           and (select reason = 'reinterpret' and id > e.run_id from runs where id = s.current_run_id) is not true
         returning e.source_id, e.run_id)
       update sources s set current_run_id = p.run_id, run_error = null from promoted p
       where s.id = p.source_id and s.id = any($2)`,
      [id, sourceIds],
    ),
  );
  await tx.run("update backfills set promoted_at = now() where id = $1", [id]);
  return true;
}

/** Restores the runs before, wherever this backfill's are still current. */
export async function rollBackBackfill(tx: Tx, config: Config, id: string): Promise<boolean> {
  if (!(await moveBackfill(tx, id, ["promoted"], "rolled_back"))) return false;
  await inBatches(tx, config, id, "promoted", async (sourceIds) => {
    // A later backfill that replaced these runs must not bring them back when it is rolled back in turn.
    const emptied = await tx.ids(
      `with undone as (
         update backfill_entries set state = 'opened' where backfill_id = $1 and source_id = any($2) returning *),
       later as (
         update backfill_entries e set replaced_run_id = u.replaced_run_id, replaced_error = u.replaced_error
         from undone u where e.replaced_run_id = u.run_id and e.replaced_run_id = any(array(select run_id from undone))),
       restored as (
         update sources s set current_run_id = u.replaced_run_id, run_error = u.replaced_error from undone u
         where s.id = u.source_id and s.id = any($2) and s.current_run_id = u.run_id returning u.run_id, s.current_run_id)
       select run_id as id from restored where current_run_id is null`,
      [id, sourceIds],
    );
    if (emptied.length > 0) await stopShowing(tx, sourceIds, emptied);
  });
  await tx.run("update backfills set rolled_back_at = now() where id = $1", [id]);
  return true;
}

/** Settling only ever replaces one result by another, and these sources had none before. */
async function stopShowing(tx: Tx, sourceIds: string[], runIds: string[]): Promise<void> {
  const items = await tx.rows<ItemRow>(
    `update items set run_id = null, version = version + 1
     where latest_source_id = any($1) and run_id = any($2) and status not in ('approved', 'published') returning *`,
    [sourceIds, runIds],
  );
  await refreshFields(
    tx,
    items.map((item) => ({ itemId: item.id, runId: null, captureId: item.capture_id })),
  );
}

async function inBatches(
  tx: Tx,
  config: Config,
  id: string,
  state: "opened" | "promoted",
  change: (sourceIds: string[]) => Promise<unknown>,
): Promise<void> {
  const all = await tx.ids(
    "select source_id as id from backfill_entries where backfill_id = $1 and state = $2 order by source_id",
    [id, state],
  );
  for (let at = 0; at < all.length; at += BATCH) {
    const sourceIds = all.slice(at, at + BATCH);
    await lockSources(tx, sourceIds);
    await change(sourceIds);
    // What waits behind has_update is now another run, which an approval of the earlier version must not adopt unseen.
    await tx.run(
      `update items set version = version + 1 where id in (
         select id from items where latest_source_id = any($1) and has_update order by id for no key update)`,
      [sourceIds],
    );
    await settleSources(tx, config, sourceIds);
  }
}
