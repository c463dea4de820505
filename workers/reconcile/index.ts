import { repeat } from "../../shared/context/repeat.ts";
import type { WorkerDefinition } from "../../shared/queue/definition.ts";
import { warnOfEviction } from "./eviction.ts";
import { reconcile } from "./reconcile.ts";

/** It runs on a plain timer, not on a queue, since the queues are what it mends. Any number may run at once. */
const reconciler: WorkerDefinition = async (context) => {
  context.presence.queues.add("reconcile");
  void warnOfEviction(context);
  return {
    stages: [],
    stop: repeat(context.log, "reconcile", context.config.services.reconcileEveryMs, () => reconcile(context)),
  };
};

export default reconciler;
