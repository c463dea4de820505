import { LarderError } from "../../base/errors/larder-error.ts";
import type { QueueContext } from "../context/context.ts";
import { newId } from "../db/ids.ts";
import type { JobWorker } from "./bullmq.ts";
import { closeQueue, newQueue, openWorker, queueFailure, withTimeout } from "./bullmq.ts";

const ROUND_TRIP_MS = 10_000;

/** Proves that a job can be added, delivered and completed, on a queue of its own that is removed afterwards. */
export async function proveRoundTrip(context: QueueContext): Promise<void> {
  const name = `probe-${newId()}`;
  const queue = await newQueue(context, name);
  let worker: JobWorker | undefined;
  try {
    await withTimeout(queue.add("probe", {}));
    let onDelivered = (): void => {};
    const delivered = new Promise<void>((resolve) => {
      onDelivered = resolve;
    });
    worker = await openWorker(context, name, 1, async () => onDelivered());
    await withTimeout(delivered, ROUND_TRIP_MS);
  } catch (error) {
    const { code, message } = queueFailure(error);
    throw new LarderError(code, message, { status: 503, cause: error });
  } finally {
    if (worker) await withTimeout(worker.close(), 2000).catch(() => {});
    await withTimeout(queue.obliterate({ force: true }), 2000).catch(() => {});
    await closeQueue(queue);
  }
}
