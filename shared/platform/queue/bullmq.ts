import { type Job, Queue, Worker } from "bullmq";
import { LarderError } from "../../base/errors/larder-error.ts";
import { type Context, perContext } from "../context/context.ts";
import type { JobPayload } from "./catalogue.ts";
import { postgresBackend, postgresOptions, producerPool } from "./postgres-backend.ts";

export type JobQueue = Queue<JobPayload>;
export type JobWorker = Pick<Worker, "close" | "waitUntilReady">;

const QUEUE_TIMEOUT_MS = 5000;
const QUIET_FOR_MS = 30_000;
const defaultJobOptions = { removeOnComplete: { count: 100 }, removeOnFail: { count: 500 }, stackTraceLimit: 1 };

const queuesOf = perContext((context) => {
  const queues = new Map<string, JobQueue>();
  // Closers run latest first, and the pool has to outlast the queues that use it.
  if (!context.config.services.redisUrl) producerPool(context);
  context.onClose(() => Promise.all([...queues.values()].map(closeQueue)));
  return queues;
});

function redisOptions({ config, installationId }: Context): { connection: object; prefix: string } {
  const retryStrategy = (times: number): number => Math.min(times * 200, 2000);
  return {
    connection: { url: config.services.redisUrl, retryStrategy },
    prefix: `larder-${installationId.slice(0, 8)}`,
  };
}

/** Connection errors repeat on every reconnection attempt, and one without a listener would end the process. */
function errorLogger({ log }: Context, queue: string): (error: unknown) => void {
  let quietUntil = 0;
  return (error) => {
    if (Date.now() < quietUntil) return;
    quietUntil = Date.now() + QUIET_FOR_MS;
    log.warn({ queue, err: error }, "the queue's connection failed; reconnecting");
  };
}

export function openQueue(context: Context, name: string): JobQueue {
  const known = queuesOf(context).get(name);
  if (known) return known;
  const options = { defaultJobOptions, streams: { events: { maxLen: 100 } } };
  const queue = context.config.services.redisUrl
    ? new Queue<JobPayload>(name, { ...redisOptions(context), ...options })
    : (new Queue(name, { connection: producerPool(context), ...options }, postgresBackend) as unknown as JobQueue);
  queue.on("error", errorLogger(context, name));
  queuesOf(context).set(name, queue);
  // BullMQ gives the failure of a first connection to every later command, so the next caller gets a new queue.
  queue.waitUntilReady().catch(() => {
    queuesOf(context).delete(name);
    return closeQueue(queue);
  });
  return queue;
}

function closeQueue(queue: JobQueue): Promise<void> {
  return withTimeout(queue.close()).catch(() => void queue.disconnect().catch(() => {}));
}

export function openWorker(
  context: Context,
  name: string,
  concurrency: number,
  process: (job: Pick<Job<JobPayload>, "id" | "data">) => Promise<void>,
): JobWorker {
  // Claims in Postgres decide who works, so BullMQ's own check for stalled jobs only tidies up and can be rare.
  const rarely = { drainDelay: 30, stalledInterval: 60_000, lockDuration: 60_000 };
  // Left alone, a worker sleeps for 15 s after each refused connection.
  const options = { concurrency, ...rarely, runRetryDelay: 1000 };
  const worker = context.config.services.redisUrl
    ? new Worker<JobPayload>(name, process, { ...redisOptions(context), ...options })
    : new Worker(name, process, { ...postgresOptions(context.config), ...options }, postgresBackend);
  return (worker as unknown as Worker).on("error", errorLogger(context, name));
}

/** While Redis is down its client holds commands back instead of failing them. */
export async function withTimeout<T>(command: Promise<T>, withinMs = QUEUE_TIMEOUT_MS): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    const message = "The queues are not answering. Check Redis, or Postgres if REDIS_URL is not set.";
    timer = setTimeout(() => reject(new LarderError("QUEUE_UNAVAILABLE", message, { status: 503 })), withinMs);
  });
  return Promise.race([command, late]).finally(() => clearTimeout(timer));
}
