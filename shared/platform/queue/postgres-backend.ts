import { setTimeout as sleep } from "node:timers/promises";
import {
  type createPostgresBackend,
  PostgresConnection,
  type PostgresConnectionOptions,
  PostgresQueueBackend,
} from "bullmq";
import pg from "pg";
import type { Config } from "../../base/config/config.ts";
import { perContext } from "../context/context.ts";
import { connectionOptions, KEEP_WARM } from "../db/database.ts";

// BullMQ's Postgres backend, made to outlast an outage as its Redis backend does.

const PAUSE_MS = 500;
// A job is a hint that the reconciler can make again, so its commit need not wait for the disk.
const SESSION = "-c synchronous_commit=off -c jit=off";

/** A pool does not listen to a client that is lent out, and an unheard error would end the process. */
class ErrorSafeClient extends pg.Client {
  constructor(config?: string | pg.ClientConfig) {
    super(config);
    this.on("error", () => {});
  }
}

class LazyConnection extends PostgresConnection {
  /** BullMQ would give a first failure to every later command. The pool connects when it is used. */
  override async waitUntilReady(): Promise<void> {}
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

export const postgresBackend: typeof createPostgresBackend = (name, options) => {
  const connection = new LazyConnection(options.connection);
  return new PausingBackend(connection, name, options);
};

export function postgresOptions(config: Config): { connection: PostgresConnectionOptions } {
  return { connection: poolOptions(config, SESSION) };
}

/** All of a process's queues add their jobs through one pool. */
export const producerPool = perContext((context) => {
  const pool = new pg.Pool(poolOptions(context.config, `${SESSION} -c search_path=bullmq`)).setMaxListeners(0);
  context.onClose(() => pool.end());
  return pool;
});

function poolOptions(config: Config, options: string): Omit<pg.PoolConfig, "password"> {
  return { ...connectionOptions(config), ...KEEP_WARM, max: 2, options, Client: ErrorSafeClient };
}
