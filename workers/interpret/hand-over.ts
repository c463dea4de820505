import type { Context } from "../../shared/platform/context/context.ts";
import { MODEL_QUEUE } from "../../shared/platform/queue/catalogue.ts";
import { wakeQueues } from "../../shared/platform/queue/record-steps.ts";
import { assertClaims, asTenantOf, type Step } from "../../shared/platform/queue/step.ts";
import { insertArtifacts } from "../../shared/record/artifacts/write.ts";
import { findPause, laneOf } from "../../shared/record/model/pauses.ts";
import type { RunResult } from "../../shared/record/pipeline/end-runs.ts";
import { addFallback } from "./fallback.ts";

/** Keeps the rule-based reading on the run, so that no wait for the model means parsing again, and queues the rest. */
export function handToModel(context: Context, step: Step, result: RunResult, model: string): Promise<void> {
  const { run, outcome, artifacts, blobs, text } = result;
  const lane = laneOf(model);
  return asTenantOf(context, step, async (tx) => {
    await assertClaims(tx, [step]);
    await insertArtifacts(
      tx,
      artifacts.map((draft) => ({ draft, owner: { run_id: run.id } })),
      blobs,
    );
    const parsed = { id: run.id, ...outcome, status: "pending" };
    await tx.updateRaw("runs", [parsed]);
    await tx.run(
      `update steps set queue = $2, lane = $3, state = 'waiting', job_id = null, again = false, attempts = 0, reason = null
       where id = $1`,
      [step.id, MODEL_QUEUE, lane],
    );
    await wakeQueues(tx, [{ queue: MODEL_QUEUE }]);
    if (await findPause(tx, lane)) await addFallback(tx, context.config, run, text);
  });
}
