import { and, eq, ne, or } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { anyOf, jsonText, NOW, noneOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelSteps, cancelStepsWhere, STEP_IS_WORK } from "../../platform/queue/record-steps.ts";
import { emitEvents } from "../events/emit.ts";
import { RUN_IS_ACTIVE } from "../runs/run-view.ts";
import { failRun } from "./end-runs.ts";

const CANCELLED: Reason = { code: "CANCELLED", message: "An operator cancelled this item. Retry it to go on." };

/**
 * Stops the fetches and runs that items wait for, and marks the unfinished and failed ones as skipped. Storing is never
 * cancelled, since the spool may hold the only copy. Returns how many items it changed.
 */
export async function cancelItems(tx: Tx, config: Config, chosen: ItemRow[]): Promise<number> {
  const queuedIds = chosen.filter((item) => item.stage === "queued").map((item) => item.id);
  const unfetched = await cancelStepsWhere(tx, "fetch", and(anyOf(steps.subject_id, queuedIds), STEP_IS_WORK));
  const interpreting = chosen.filter((item) => item.stage === "interpreting");
  const sourceIds = interpreting.flatMap((item) => item.latest_source_id ?? []);
  const open = await tx
    .select({ id: runs.id, source_id: runs.source_id })
    .from(runs)
    .where(and(anyOf(runs.source_id, sourceIds), RUN_IS_ACTIVE, ne(runs.reason, "backfill")))
    .orderBy(runs.source_id);
  await cancelSteps(
    tx,
    "interpret",
    open.map((run) => run.id),
  );
  for (const run of open) await failRun(tx, config, run.id, CANCELLED);

  const code = jsonText(items.error, "code");
  const isCancellable = or(
    and(eq(items.stage, "queued"), anyOf(items.id, unfetched)),
    and(eq(items.stage, "failed"), ne(code, "STORAGE_FAILED")),
    and(eq(items.stage, "skipped"), noneOf(code, ["CANCELLED", "TAKEN_DOWN", "QUARANTINED"])),
  );
  const skipped = await tx
    .update(items)
    .set({ stage: "skipped", error: CANCELLED, stage_since: NOW })
    .where(
      and(
        anyOf(
          items.id,
          chosen.map((item) => item.id),
        ),
        isCancellable,
      ),
    )
    .returning({ id: items.id, status: items.status });
  await emitEvents(
    tx,
    skipped.map(({ id, status }) => ({ type: "item.skipped", itemId: id, data: { status, code: CANCELLED.code } })),
  );
  const stopped = interpreting.filter((item) => open.some((run) => run.source_id === item.latest_source_id));
  return new Set([...skipped, ...stopped].map((item) => item.id)).size;
}
