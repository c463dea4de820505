import { and, eq, isNotNull, isNull, or, sql } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { newId } from "../../platform/db/ids.ts";
import type { BackfillFilter } from "../../platform/db/json/backfill-filter.ts";
import type { ConfigRequest } from "../../platform/db/json/run-config.ts";
import type { BackfillRow } from "../../platform/db/schema/backfills.ts";
import { backfill_entries, backfills } from "../../platform/db/schema/backfills.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, hasRow, NOW, truthOf, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { BackfillStatus } from "../../platform/db/vocabulary.ts";
import { cancelSteps, recordSteps } from "../../platform/queue/record-steps.ts";
import { lockSources, settleSources } from "../../record/pipeline/settle.ts";
import { abortRuns } from "../../record/pipeline/switch-runs.ts";
import { checkConfigRequest, resolveRunConfig } from "../../record/runs/run-config.ts";
import { RUN_IS_ACTIVE } from "../../record/runs/run-view.ts";
import { overRunQuota, runRoom } from "../../record/sources/quotas.ts";
import { sourceMatchesFilter } from "./filter.ts";

export interface BackfillRequest {
  filter?: BackfillFilter | undefined;
  interpretation_config: ConfigRequest;
  sample?: number | undefined;
}

const CANCELLED: Reason = { code: "CANCELLED", message: "Its backfill was cancelled." };

export async function getBackfill(tx: Tx, id: string): Promise<BackfillRow> {
  const [backfill] = await tx.select().from(backfills).where(eq(backfills.id, id));
  if (!backfill) throw notFound("backfill", id);
  return backfill;
}

/** Locks the backfill and moves it to a status. False if it is there already, so that a repeated request is harmless. */
export async function moveBackfill(tx: Tx, id: string, from: BackfillStatus[], to: BackfillStatus): Promise<boolean> {
  await tx.select({ id: backfills.id }).from(backfills).where(eq(backfills.id, id)).for("no key update");
  const { status } = await getBackfill(tx, id);
  if (status === to) return false;
  if (!from.includes(status)) {
    const message = `The backfill is ${status}. Only one that is ${from.join(" or ")} can become ${to}.`;
    throw new LarderError("BACKFILL_STATUS", message, { status: 409 });
  }
  await tx.update(backfills).set({ status: to, waiting: null }).where(eq(backfills.id, id));
  return true;
}

/** Fixes the set of sources now, so that progress has an end. Returns the backfill's id. */
export async function startBackfill(tx: Tx, config: Config, request: BackfillRequest): Promise<string> {
  const { filter = {}, sample = null } = request;
  await checkConfigRequest(tx, config, request.interpretation_config);
  const interpretation_config = await resolveRunConfig(tx, config, request.interpretation_config);
  const id = newId();
  await tx.insert(backfills).values({ id, filter, interpretation_config, sample });
  await addEntries(tx, id, filter, sample);
  if ((await runRoom(tx, "read")) === 0) throw overRunQuota();
  await recordSteps(tx, [{ kind: "backfill", subjectId: id }]);
  return id;
}

async function addEntries(tx: Tx, id: string, filter: BackfillFilter, sample: number | null): Promise<void> {
  const isGone = isNotNull(sources.storage_deleted_at);
  // An item whose retention has ended is taken only to report that its bytes are gone.
  const isEligible = and(items.interpret, isNull(items.deleted_at), or(isNull(items.released_at), isGone));
  const matched = tx
    .selectDistinct({ id: sources.id, gone: truthOf(isGone).as("gone") })
    .from(items)
    .innerJoin(sources, eq(sources.id, items.latest_source_id))
    .where(and(isEligible, sourceMatchesFilter(filter)))
    .as("matched");
  // A sample is random, since the oldest sources would all be of one feed. Sources that are gone do not count towards it.
  const isOutsideSample = sql`not ${matched.gone} and row_number() over (partition by ${matched.gone} order by random()) > ${sample}::int`;
  const none = sql`null`;
  await tx.insert(backfill_entries).select(
    tx
      .select({
        tenant_id: sql`current_tenant()`.as("tenant_id"),
        backfill_id: sql`${id}::uuid`.as("backfill_id"),
        source_id: matched.id,
        state: when(isOutsideSample, "held", "waiting").as("state"),
        reason: none.as("reason"),
        run_id: none.as("run_id"),
        replaced_run_id: none.as("replaced_run_id"),
        replaced_error: none.as("replaced_error"),
      })
      .from(matched),
  );
}

/** Runs what is left: the rest after a sample, or what a cancel stopped. */
export async function resumeBackfill(tx: Tx, id: string, retryFailed: boolean): Promise<boolean> {
  const { status } = await getBackfill(tx, id);
  if (!(await moveBackfill(tx, id, ["completed", "cancelled"], "running"))) return false;
  await tx.update(backfills).set({ finished_at: null }).where(eq(backfills.id, id));
  const { backfill_id, state, run_id } = backfill_entries;
  const isLeft = or(
    // A sample that was cancelled is finished first, so that its results are seen before the rest is paid for.
    status === "completed" ? eq(state, "held") : undefined,
    retryFailed ? or(eq(state, "skipped"), hasRow(runs, eq(runs.id, run_id), eq(runs.status, "failed"))) : undefined,
  );
  if (isLeft)
    await tx
      .update(backfill_entries)
      .set({ state: "waiting", run_id: null, reason: null })
      .where(and(eq(backfill_id, id), isLeft));
  await recordSteps(tx, [{ kind: "backfill", subjectId: id }], "again");
  return true;
}

/** Ends the open runs at once, so that they block no other run, and gives their quota back. */
export async function cancelBackfill(tx: Tx, config: Config, id: string): Promise<boolean> {
  await cancelSteps(tx, "backfill", [id]);
  if (!(await moveBackfill(tx, id, ["running"], "cancelled"))) return false;
  const open = await tx
    .select({ id: runs.id, source_id: runs.source_id })
    .from(runs)
    .where(and(eq(runs.backfill_id, id), RUN_IS_ACTIVE));
  const [runIds, sourceIds] = [open.map((run) => run.id), open.map((run) => run.source_id)];
  await cancelSteps(tx, "interpret", runIds);
  await lockSources(tx, sourceIds);
  const abortedIds = await abortRuns(tx, runIds, CANCELLED);
  await tx
    .update(backfill_entries)
    .set({ state: "waiting", run_id: null })
    .where(and(eq(backfill_entries.backfill_id, id), anyOf(backfill_entries.run_id, abortedIds)));
  await tx.update(backfills).set({ finished_at: NOW }).where(eq(backfills.id, id));
  await settleSources(tx, config, sourceIds);
  return true;
}
