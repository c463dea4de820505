import type { Context } from "../../shared/platform/context/context.ts";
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
    // Stopped like a cancelled one, it shows the cause and can be resumed.
    async fail(tx, step, reason) {
      await tx.run("update backfills set status = 'cancelled', waiting = $2 where id = $1 and status = 'running'", [
        step.subject_id,
        JSON.stringify(reason),
      ]);
    },
  };
}
