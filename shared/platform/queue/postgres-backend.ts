// BullMQ's Postgres backend, made to outlast an outage as its Redis backend does, on one small pool for a whole process.

import { setTimeout as sleep } from "node:timers/promises";
import { type createPostgresBackend, PostgresConnection, PostgresQueueBackend } from "bullmq";
import pg from "pg";
import type { QueueContext } from "../context/context.ts";
import { perContext } from "../context/context.ts";
import { connectionOptions, KEEP_WARM, poolSizes } from "../db/connection.ts";

const PAUSE_MS = 500;
// Sent after connecting, since a URL's own `options` would replace start-up parameters, and a pooler refuses them.
// A job is a hint that the reconciler can make again, so its commit need not wait for the disk.
const SESSION = "set search_path = bullmq; set synchronous_commit = off; set jit = off";

class QueueClient extends pg.Client {
  #lastCommand: Promise<unknown> = Promise.resolve();

  constructor(config?: string | pg.ClientConfig) {
    super(config);
    // A pool does not listen to a client that is lent out, and an error without a listener would end the process.
    this.setMaxListeners(0).on("error", () => {});
    // All workers send their LISTEN through one client, and the driver is giving up its own queue of commands.
    const query = this.query.bind(this) as (...args: unknown[]) => Promise<unknown>;
    const inTurn = (...args: unknown[]): Promise<unknown> => {
      if (args.length > 1 || typeof args[0] !== "string") return query(...args);
      const send = (): Promise<unknown> => query(...args);
      this.#lastCommand = this.#lastCommand.then(send, send);
      return this.#lastCommand;
    };
    this.query = inTurn as typeof this.query;
  }
}

/** Outlives the queues and workers that use it, each of which would close it. */
class SharedConnection extends PostgresConnection {
  /** BullMQ would give a first failure to every later command. The pool connects when it is used, and `migrate` checks the schema. */
  override async waitUntilReady(): Promise<void> {}

  override async close(): Promise<void> {}

  async end(): Promise<void> {
    await super.close();
  }
}

class PausingBackend extends PostgresQueueBackend {
  /** A worker waits only after ECONNREFUSED. After "starting up", or a socket that is gone, it would ask without pause. */
  override async moveToActive(...args: Parameters<PostgresQueueBackend["moveToActive"]>): Promise<unknown[]> {
    try {
      return await super.moveToActive(...args);
    } catch (error) {
      await sleep(PAUSE_MS);
      throw error;
    }
  }
}

/** The last two arguments of a BullMQ queue or worker. */
export const postgresQueuesOf = perContext(
  (context: QueueContext): { connection: pg.Pool; backend: typeof createPostgresBackend } => {
    const { config } = context;
    const onConnect = (client: pg.ClientBase): Promise<unknown> => client.query(SESSION);
    const pool = new pg.Pool({
      ...connectionOptions(config),
      ...KEEP_WARM,
      min: 2,
      max: poolSizes(config).queues,
      Client: QueueClient,
      onConnect,
    });
    const shared = new SharedConnection(pool).setMaxListeners(0);
    context.onClose(() => shared.end().finally(() => pool.end()));
    return {
      connection: pool,
      backend: (name, options) => new PausingBackend(shared, name, options).on("error", () => {}),
    };
  },
);
