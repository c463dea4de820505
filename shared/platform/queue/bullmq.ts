import { type Job, Queue, Worker } from "bullmq";
import type { Reason } from "../../base/errors/larder-error.ts";
import { LarderError, messageOf, reasonOf } from "../../base/errors/larder-error.ts";
import type { QueueContext } from "../context/context.ts";
import { perContext } from "../context/context.ts";
import { postgresQueuesOf } from "./postgres-backend.ts";
import { redisQueueOptions } from "./redis.ts";

export type JobQueue = Queue<unknown>;
export type JobWorker = Pick<Worker, "close">;

const QUEUE_TIMEOUT_MS = 5000;
const QUIET_FOR_MS = 30_000;
const defaultJobOptions = { removeOnComplete: { count: 100 }, removeOnFail: { count: 500 }, stackTraceLimit: 1 };

const queuesOf = perContext((_context: QueueContext) => new Map<string, Promise<JobQueue>>());

/** Connection errors repeat on every reconnection attempt, and one without a listener would end the process. */
function errorLogger({ log }: QueueContext, queue: string): (error: unknown) => void {
  let quietUntil = 0;
  return (error) => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + QUIET_FOR_MS;
    log.warn({ queue, err: error }, "the queue's connection failed; reconnecting");
  };
}

/** The process's one handle on a queue. It is closed with the context. */
export function openQueue(context: QueueContext, name: string): Promise<JobQueue> {
  const queues = queuesOf(context);
  let opening = queues.get(name);
  if (opening === undefined) {
    opening = newQueue(context, name);
    queues.set(name, opening);
    opening.then(
      (queue) => context.onClose(() => closeQueue(queue)),
      () => queues.delete(name),
    );
  }
  return opening;
}

/** For a caller that closes it again. */
export async function newQueue(context: QueueContext, name: string): Promise<JobQueue> {
  const options = { defaultJobOptions, streams: { events: { maxLen: 100 } } };
  const postgres = context.config.services.redisUrl === undefined && postgresQueuesOf(context);
  const queue = postgres
    ? (new Queue(name, { connection: postgres.connection, ...options }, postgres.backend) as unknown as JobQueue)
    : new Queue<unknown>(name, { ...(await redisQueueOptions(context)), ...options });
  return queue.on("error", errorLogger(context, name));
}

export function closeQueue(queue: JobQueue): Promise<void> {
  return withTimeout(queue.close()).catch(() => void queue.disconnect().catch(() => {}));
}

export async function openWorker(
  context: QueueContext,
  name: string,
  concurrency: number,
  process: (job: Job<unknown>, token?: string) => Promise<unknown>,
): Promise<JobWorker> {
  // Claims in Postgres decide who works, so BullMQ's own check for stalled jobs only tidies up and can be rare.
  const rarely = { drainDelay: 30, stalledInterval: 60_000, lockDuration: 60_000 };
  // Other clients' jobs are trimmed like Larder's own, unless they ask otherwise.
  const { removeOnComplete, removeOnFail } = defaultJobOptions;
  const kept =
    name === "discover" ? { removeOnComplete: { count: 10_000 }, removeOnFail } : { removeOnComplete, removeOnFail };
  // Left alone, a worker sleeps for 15 s after each refused connection.
  const options = { concurrency, ...rarely, ...kept, runRetryDelay: 1000 };
  const postgres = context.config.services.redisUrl === undefined && postgresQueuesOf(context);
  const worker = postgres
    ? new Worker(name, process, { connection: postgres.connection, ...options }, postgres.backend)
    : new Worker<unknown>(name, process, { ...(await redisQueueOptions(context)), ...options });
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

/** A failure of the queues, as a reason that every tenant may be shown. */
export function queueFailure(error: unknown): Reason {
  if (error instanceof LarderError) return reasonOf(error);
  const message = `The queues refused a command (${messageOf(error).slice(0, 200)}). Run \`larder doctor\`.`;
  return { code: "QUEUE_UNAVAILABLE", message };
}
