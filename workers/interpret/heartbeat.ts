import type { Context } from "../../shared/platform/context/context.ts";
import { repeat, type Stop } from "../../shared/platform/context/repeat.ts";
import { MODEL_QUEUE } from "../../shared/platform/queue/catalogue.ts";
import type { Step } from "../../shared/platform/queue/step.ts";
import { recordHeartbeat } from "../../shared/record/runs/run-progress.ts";
import { showRuleBasedResults } from "./fallback.ts";

const EVERY_MS = 10_000;
/** A model that takes longer than this, or has a backlog as long, no longer keeps its items from being read. */
const PATIENCE_MS = 20_000;

export interface Heartbeat {
  during(step: Step, work: () => Promise<void>): Promise<void>;
  stop: Stop;
}

/** One timer for all of this process's runs, which touches nothing while there are none. */
export function startHeartbeat(context: Context): Heartbeat {
  const { db, config, log } = context;
  const steps = new Set<Step>();
  const beat = async (): Promise<void> => {
    const runIds = [...steps].filter(({ signal }) => !signal.aborted).map((step) => step.subject_id);
    if (runIds.length === 0) return;
    await db.system((tx) => recordHeartbeat(tx, runIds), { lossy: true });
  };
  const relieve = async (): Promise<void> => {
    if ([...steps].some(({ queue }) => queue === MODEL_QUEUE)) await showRuleBasedResults(context, PATIENCE_MS);
  };
  const timers = [
    repeat(log, "record the heartbeat of runs", Math.min(EVERY_MS, config.model.runTimeoutMs / 4), beat),
    repeat(log, "show rule-based results while the model is slow", EVERY_MS, relieve),
  ];
  return {
    during(step, work) {
      steps.add(step);
      return work().finally(() => steps.delete(step));
    },
    async stop() {
      await Promise.all(timers.map((stop) => stop()));
    },
  };
}
