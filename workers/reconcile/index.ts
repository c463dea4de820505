import { repeat } from "../../shared/platform/context/repeat.ts";
import type { WorkerDefinition } from "../../shared/platform/queue/definition.ts";
import { warnOfEviction } from "./eviction.ts";
import { reconcile, recoverWork } from "./reconcile.ts";

/** Lost work is looked for at each turn, so that it waits little longer than its lease. */
const TURNS_A_PASS = 3;

/** It runs on a plain timer, not on a queue, since the queues are what it mends. Any number may run at once. */
const reconciler: WorkerDefinition = async (context) => {
  context.presence.queues.add("reconcile");
  void warnOfEviction(context);
  let turn = 0;
  const everyMs = context.config.services.reconcileEveryMs / TURNS_A_PASS;
  const takeTurn = (): Promise<void> => (turn++ % TURNS_A_PASS === 0 ? reconcile(context) : recoverWork(context));
  return { stages: [], stop: repeat(context.log, "reconcile", everyMs, takeTurn) };
};

export default reconciler;
