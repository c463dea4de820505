import { and, eq } from "drizzle-orm";
import type { Context } from "../../shared/platform/context/context.ts";
import { backfills } from "../../shared/platform/db/schema/backfills.ts";
import { eachStep, type Stage } from "../../shared/platform/queue/definition.ts";
import { finishStep } from "../../shared/platform/queue/step.ts";
import { advanceBackfill } from "../../shared/review/backfills/advance.ts";

export function backfillStage(context: Context): Stage {
  return {
    kind: "backfill",
    concurrency: 2,
    batchSize: 1,
    backoffMs: [1000, 10_000, 60_000],
    run: eachStep((step) => finishStep(context, step, (tx) => advanceBackfill(tx, context.config, step.subject_id))),
    // A backfill that fails stops as a cancelled one does, keeps its error, and can be resumed.
    async fail(tx, step, reason) {
      await tx
        .update(backfills)
        .set({ status: "cancelled", waiting: reason })
        .where(and(eq(backfills.id, step.subject_id), eq(backfills.status, "running")));
    },
  };
}
