import { setTimeout as sleep } from "node:timers/promises";
import type { StatusView } from "../../../shared/status/status.ts";
import { startProgress } from "../output/progress.ts";
import type { Client } from "./client.ts";
import { patiently } from "./patience.ts";
import { pausedModelCheck } from "./paused-model.ts";

/** Waits until nothing is due, running or awaiting a retry, showing which steps remain. */
export async function awaitIdle(client: Client, signal?: AbortSignal): Promise<StatusView> {
  const progress = startProgress("Steps left");
  const checkPauses = pausedModelCheck();
  try {
    for (let pause = 50; ; pause = Math.min(pause * 1.3, 500)) {
      const status = await patiently(() => client.get<StatusView>("/status"), signal);
      if (status.idle) return status;
      const busy = Object.entries(status.queues)
        .map(([name, queue]) => ({ name, ...queue, steps: queue.waiting + queue.running + queue.delayed }))
        .filter(({ steps }) => steps > 0);
      const detail = busy.map(({ name, delayed, workers }) =>
        workers === 0 ? `${name} (no worker)` : delayed > 0 ? `${name} (${delayed} to retry)` : name,
      );
      const steps = busy.reduce((sum, queue) => sum + queue.steps, 0);
      checkPauses(status, steps);
      progress.update(steps, undefined, status.paused[0]?.reason.message ?? detail.join(", "));
      await sleep(pause, undefined, { signal });
    }
  } finally {
    progress.clear();
  }
}
