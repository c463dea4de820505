import { setTimeout as sleep } from "node:timers/promises";
import type { StatusView } from "../../../shared/operations/status.ts";
import { note } from "../output/print.ts";
import { startProgress } from "../output/progress.ts";
import { count } from "../output/text.ts";
import type { Client } from "./client.ts";
import { pausedModelCheck } from "./paused-model.ts";
import { withRetries } from "./retries.ts";

/** Waits until nothing is due, running or awaiting a retry. */
export function awaitIdle(client: Client): Promise<StatusView> {
  return awaitStatus(client, async ({ idle }) => idle);
}

/** As `awaitIdle`, but not for the retries of a failing webhook, which go on for a day. */
export async function awaitWork(client: Client, signal?: AbortSignal): Promise<StatusView> {
  const isDone = async (status: StatusView): Promise<boolean> =>
    status.idle ||
    (busyQueues(status).every(({ name }) => name === "deliver") &&
      !(await withRetries(() => isDelivering(client), signal)));
  const status = await awaitStatus(client, isDone, signal);
  if (status.idle) return status;
  // The last deliveries may have ended since it was read.
  const latest = await withRetries(() => client.get("/status"), signal);
  const left = busyQueues(latest).find(({ name }) => name === "deliver")?.steps;
  if (left) note(`Still to send, whenever Larder runs: ${count(left, "webhook delivery", "webhook deliveries")}.`);
  return latest;
}

async function isDelivering(client: Client): Promise<boolean> {
  const { stages } = await client.get("/operations");
  return stages.some(
    ({ kind, no_worker, running, waiting, held }) => kind === "deliver" && !no_worker && running + waiting > held,
  );
}

/** Shows meanwhile which steps remain. */
async function awaitStatus(
  client: Client,
  isDone: (status: StatusView) => Promise<boolean>,
  signal?: AbortSignal,
): Promise<StatusView> {
  const progress = startProgress("Steps left");
  const checkPauses = pausedModelCheck();
  try {
    for (let pause = 50; ; pause = Math.min(pause * 1.3, 500)) {
      const status = await withRetries(() => client.get("/status"), signal);
      if (await isDone(status)) return status;
      const busy = busyQueues(status);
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

function busyQueues({ queues }: StatusView): { name: string; steps: number; delayed: number; workers: number }[] {
  return Object.entries(queues)
    .map(([name, queue]) => ({ name, ...queue, steps: queue.waiting + queue.running + queue.delayed }))
    .filter(({ steps }) => steps > 0);
}
