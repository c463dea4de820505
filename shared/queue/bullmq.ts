import { createPostgresBackend, type Job, type PostgresConnectionOptions, Queue, Worker } from "bullmq";
import pg from "pg";
import { type Context, perContext } from "../context/context.ts";
import { connectionOptions, KEEP_WARM } from "../db/database.ts";
import { LarderError, messageOf } from "../errors/larder-error.ts";
import type { JobPayload } from "./catalogue.ts";

export type JobQueue = Queue<JobPayload>;
export type JobWorker = Pick<Worker, "close" | "waitUntilReady">;

const ANSWER_WITHIN_MS = 5000;
const QUIET_FOR_MS = 30_000;
const defaultJobOptions = { removeOnComplete: { count: 100 }, removeOnFail: { count: 500 }, stackTraceLimit: 1 };

const queuesOf = perContext(() => new Map<string, JobQueue>());

function redisOptions({ config, installationId }: Context): { connection: object; prefix: string } {
  const retryStrategy = (times: number): number => Math.min(times * 200, 2000);
  return {
    connection: { url: config.services.redisUrl, retryStrategy },
    prefix: `larder-${installationId.slice(0, 8)}`,
  };
}

// A job is a hint that the reconciler can make again, so its commit need not wait for the disk.
const SESSION = "-c synchronous_commit=off -c jit=off";

function postgresOptions({ config }: Context): { connection: PostgresConnectionOptions } {
  return { connection: { ...connectionOptions(config), ...KEEP_WARM, max: 2, options: SESSION } };
}

/** All of a process's queues add their jobs through one pool. */
const producerPool = perContext((context) => {
  const options = `${SESSION} -c search_path=bullmq`;
  const pool = new pg.Pool({ ...connectionOptions(context.config), ...KEEP_WARM, max: 2, options });
  // The pool does not listen to a client that is lent out, and an unheard error would end the process.
  pool.setMaxListeners(0).on("connect", (client) => client.on("error", () => {}));
  context.onClose(() => pool.end());
  return pool;
});

/** Connection errors repeat on every reconnection attempt, and one without a listener would end the process. */
function errorLogger({ log }: Context, queue: string): (error: unknown) => void {
  let quietUntil = 0;
  return (error) => {
    if (Date.now() < quietUntil) return;
    quietUntil = Date.now() + QUIET_FOR_MS;
    log.warn({ queue, error: messageOf(error) }, "the queue's connection failed; reconnecting");
  };
}

export function openQueue(context: Context, name: string): JobQueue {
  const known = queuesOf(context).get(name);
  if (known) return known;
  const queue = context.config.services.redisUrl
    ? new Queue<JobPayload>(name, { ...redisOptions(context), defaultJobOptions, streams: { events: { maxLen: 100 } } })
    : (new Queue(
        name,
        { connection: producerPool(context), defaultJobOptions },
        createPostgresBackend,
      ) as unknown as JobQueue);
  queue.on("error", errorLogger(context, name));
  queuesOf(context).set(name, queue);
  // BullMQ remembers a failed first connection to Postgres for ever, so such a queue is opened anew when next needed.
  queue.waitUntilReady().catch(() => queuesOf(context).delete(name));
  context.onClose(() => promptly(queue.close()).catch(() => void queue.disconnect().catch(() => {})));
  return queue;
}

export function openWorker(
  context: Context,
  name: string,
  concurrency: number,
  process: (job: Pick<Job<JobPayload>, "id" | "data">) => Promise<void>,
): JobWorker {
  // Claims in Postgres decide who works, so BullMQ's own check for stalled jobs only tidies up and can be rare.
  const options = { concurrency, drainDelay: 30, stalledInterval: 60_000, lockDuration: 60_000 };
  const worker = context.config.services.redisUrl
    ? new Worker<JobPayload>(name, process, { ...redisOptions(context), ...options })
    : new Worker(name, process, { ...postgresOptions(context), ...options }, createPostgresBackend);
  return (worker as unknown as Worker).on("error", errorLogger(context, name));
}

/** While Redis is down its client holds commands back instead of failing them. */
export async function promptly<T>(command: Promise<T>, withinMs = ANSWER_WITHIN_MS): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    const message = "The queues are not answering. Check Redis, or Postgres if REDIS_URL is not set.";
    timer = setTimeout(() => reject(new LarderError("QUEUE_UNAVAILABLE", message, { status: 503 })), withinMs);
  });
  return Promise.race([command, late]).finally(() => clearTimeout(timer));
}
