import type { Config } from "../../base/config/config.ts";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { newId } from "../../platform/db/ids.ts";
import type { BackfillFilter } from "../../platform/db/json/backfill-filter.ts";
import type { ConfigRequest } from "../../platform/db/json/run-config.ts";
import type { BackfillRow } from "../../platform/db/schema/backfills.ts";
import type { RunRow } from "../../platform/db/schema/runs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { BackfillStatus } from "../../platform/db/vocabulary.ts";
import { cancelSteps, recordSteps } from "../../platform/queue/record-steps.ts";
import { lockSources, settleSources } from "../../record/pipeline/settle.ts";
import { checkConfigRequest, resolveRunConfig } from "../../record/runs/run-config.ts";
import { countRuns, overRunQuota, runRoom, utcMonth } from "../../record/sources/quotas.ts";
import { filterConditions } from "./filter.ts";

export interface BackfillRequest {
  filter?: BackfillFilter | undefined;
  interpretation_config: ConfigRequest;
  sample?: number | undefined;
}

const CANCELLED = { code: "CANCELLED", message: "Its backfill was cancelled." };

export async function getBackfill(tx: Tx, id: string): Promise<BackfillRow> {
  const backfill = await tx.row<BackfillRow>("select * from backfills where id = $1", [id]);
  if (!backfill) throw notFound("backfill", id);
  return backfill;
}

/** Locks the backfill and moves it to a status. False if it is there already, so that a repeated request is harmless. */
export async function moveBackfill(tx: Tx, id: string, from: BackfillStatus[], to: BackfillStatus): Promise<boolean> {
  await tx.run("select from backfills where id = $1 for no key update", [id]);
  const { status } = await getBackfill(tx, id);
  if (status === to) return false;
  if (!from.includes(status)) {
    const message = `The backfill is ${status}. Only one that is ${from.join(" or ")} can become ${to}.`;
    throw new LarderError("BACKFILL_STATUS", message, { status: 409 });
  }
  await tx.run("update backfills set status = $2, waiting = null where id = $1", [id, to]);
  return true;
}

/** Fixes the set of sources now, so that progress has an end. Returns the backfill's id. */
export async function startBackfill(tx: Tx, config: Config, request: BackfillRequest): Promise<string> {
  const { filter = {}, sample = null } = request;
  await checkConfigRequest(tx, config, request.interpretation_config);
  const interpretation_config = await resolveRunConfig(tx, config, request.interpretation_config);
  const id = newId();
  await tx.insertRaw("backfills", [{ id, filter, interpretation_config, sample }]);
  const values: unknown[] = [id, sample];
  // An item whose retention has ended is taken only to report that its bytes are gone.
  const conditions = [
    "i.interpret and i.deleted_at is null and (i.released_at is null or s.storage_deleted_at is not null)",
    ...filterConditions(filter, values),
  ];
  // A sample is random, since the oldest sources would all be of one feed. Those that are gone take no place in it.
  await tx.run(
    `insert into backfill_entries (backfill_id, source_id, state)
     select $1, id, case when not gone and row_number() over (partition by gone order by random()) > $2::int
       then 'held' else 'waiting' end
     from (select distinct s.id, s.storage_deleted_at is not null as gone
       from items i join sources s on s.id = i.latest_source_id where ${conditions.join(" and ")}) matched`,
    values,
  );
  if ((await runRoom(tx)) === 0) throw overRunQuota();
  await recordSteps(tx, [{ kind: "backfill", subjectId: id }]);
  return id;
}

/** Runs what is left: the rest after a sample, or what a cancel stopped. */
export async function resumeBackfill(tx: Tx, id: string, retryFailed: boolean): Promise<boolean> {
  const { status } = await getBackfill(tx, id);
  if (!(await moveBackfill(tx, id, ["completed", "cancelled"], "running"))) return false;
  await tx.run("update backfills set finished_at = null where id = $1", [id]);
  // A sample that was cancelled is finished first: the rest is not spent unseen.
  await tx.run(
    `update backfill_entries e set state = 'waiting', run_id = null, reason = null where backfill_id = $1
       and ($2 and state = 'held'
         or $3 and (state = 'skipped' or exists (select from runs where id = e.run_id and status = 'failed')))`,
    [id, status === "completed", retryFailed],
  );
  await recordSteps(tx, [{ kind: "backfill", subjectId: id }], "again");
  return true;
}

/** Ends the open runs at once, so that they block no other run, and gives their quota back. */
export async function cancelBackfill(tx: Tx, config: Config, id: string): Promise<boolean> {
  await cancelSteps(tx, "backfill", [id]);
  if (!(await moveBackfill(tx, id, ["running"], "cancelled"))) return false;
  const open = await tx.rows<RunRow>(
    "select id, source_id from runs where backfill_id = $1 and status in ('pending', 'running')",
    [id],
  );
  const [runIds, sourceIds] = [open.map((run) => run.id), open.map((run) => run.source_id)];
  await cancelSteps(tx, "interpret", runIds);
  await lockSources(tx, sourceIds);
  const ended = await tx.rows<RunRow>(
    `update runs set status = 'failed', error = $2, finished_at = now()
     where id = any($1) and status in ('pending', 'running') returning id, created_at`,
    [runIds, JSON.stringify(CANCELLED)],
  );
  await tx.run(
    "update backfill_entries set state = 'waiting', run_id = null where backfill_id = $1 and run_id = any($2)",
    [id, ended.map((run) => run.id)],
  );
  await countRuns(tx, -ended.filter((run) => run.created_at.startsWith(utcMonth())).length);
  await tx.run("update backfills set finished_at = now() where id = $1", [id]);
  await settleSources(tx, config, sourceIds);
  return true;
}
