import type { Context } from "../../shared/platform/context/context.ts";
import { MODEL_QUEUE } from "../../shared/platform/queue/catalogue.ts";
import { asTenantOf, moveStep, type Step } from "../../shared/platform/queue/step.ts";
import { insertArtifacts } from "../../shared/record/artifacts/write.ts";
import { findPause, laneOf } from "../../shared/record/model/pauses.ts";
import type { RunResult } from "../../shared/record/pipeline/end-runs.ts";
import { suspendRun } from "../../shared/record/runs/run-progress.ts";
import { addFallback } from "./fallback.ts";

/** Keeps the rule-based reading on the run, so that no wait for the model means parsing again, and queues the rest. */
export function handToModel(context: Context, step: Step, result: RunResult, model: string): Promise<void> {
  const { run, outcome, artifacts, blobs, text } = result;
  const lane = laneOf(model);
  return asTenantOf(context, step, async (tx) => {
    await moveStep(tx, step, { queue: MODEL_QUEUE, lane, attempts: 0, reason: null, delayMs: 0 });
    await insertArtifacts(
      tx,
      artifacts.map((draft) => ({ draft, owner: { run_id: run.id } })),
      blobs,
    );
    await suspendRun(tx, run.id, outcome);
    if (await findPause(tx, lane)) await addFallback(tx, context.config, run, text);
  });
}
