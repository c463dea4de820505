import { GiveUp, Postpone, Retry } from "../../shared/base/errors/step-errors.ts";
import { type Context, perContext } from "../../shared/platform/context/context.ts";
import { holdLane } from "../../shared/platform/queue/lane-holds.ts";
import type { Step } from "../../shared/platform/queue/step.ts";
import { showRuleBasedResults } from "./fallback.ts";
import type { Outage } from "./model/refusal.ts";

const FIRST_PAUSE_MS = 500;

/** By lane, whether this process's last request was answered, or else the outage that it has seen. */
const healthOf = perContext(() => new Map<string, { answering?: true; code?: string; since?: number }>());

export function noteAnswer(context: Context, step: Step): void {
  healthOf(context).set(step.lane, { answering: true });
}

/** Pauses the model's lane for every worker, unless the fault proves to be this run's own. Returns what to throw. */
export async function pauseModel(context: Context, step: Step, outage: Outage, progressed: boolean): Promise<Error> {
  const { code, message } = outage;
  const { name, embeddingModel, pauseMs } = context.config.model;
  const health = healthOf(context).get(step.lane) ?? {};
  // A request that names a model which does not exist would otherwise wait for ever.
  if (code === "MODEL_NOT_FOUND" && outage.model !== name && outage.model !== embeddingModel) {
    return new GiveUp(code, message);
  }
  // The server answers for other documents, and has now failed twice on this one.
  if (code === "MODEL_UNAVAILABLE" && step.reason?.code === code && health.answering && !progressed) {
    healthOf(context).delete(step.lane);
    return new Retry(code, message);
  }

  const since = health.since ?? Date.now();
  healthOf(context).set(step.lane, { code, since });
  if (health.code !== code && code !== "MODEL_RATE_LIMITED")
    step.log.error({ code }, `model runs are paused: ${message}`);
  // Waiting for as long as the outage has lasted doubles the pause each time.
  const backoffMs = code === "MODEL_UNAVAILABLE" ? Math.min(pauseMs, Math.max(FIRST_PAUSE_MS, Date.now() - since)) : 0;
  const delayMs = Math.max(backoffMs, outage.delayMs);
  await context.db.system((tx) => holdLane(tx, "interpret", step.lane, delayMs, outage));
  await showRuleBasedResults(context, 0);
  return new Postpone(code, message, delayMs);
}
