import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import type { Config } from "../../base/config/config.ts";
import { codeOf, LarderError } from "../../base/errors/larder-error.ts";
import type { Logger } from "../../base/log/logger.ts";
import { connectionFailure, connectionOptions, KEEP_WARM, poolSizes } from "./connection.ts";
import { isId, NIL_ID } from "./ids.ts";
import { Tx, types } from "./transaction.ts";

export interface TxOptions {
  /** One consistent, read-only view. It may stay open for long, as an export does. */
  snapshot?: boolean;
  /** The commit need not reach the disk before it returns. Only for what is safe to lose, such as a claim. */
  lossy?: boolean;
}

type Work<T> = (tx: Tx) => PromiseLike<T>;

const DEADLOCK_TRIES = 5;
/** Its disk is full, or it has become a standby. */
const CANNOT_WRITE = ["53100", "25006"];

/** Postgres could not be reached, or went away: the work is not at fault. */
export function isDatabaseOutage(error: unknown): boolean {
  return codeOf(error) === "DATABASE_UNAVAILABLE";
}

/** The only way to the tables. Work may run again after a deadlock, so it has no effect outside its transaction. */
export class Database {
  readonly #pool: pg.Pool;
  readonly #idleLimitMs: number;

  constructor(config: Config, log: Logger) {
    this.#pool = new pg.Pool({ ...connectionOptions(config), ...KEEP_WARM, max: poolSizes(config).queries, types });
    this.#pool.on("error", (error) => log.warn({ err: error }, "an idle database connection ended"));
    // A frozen process must not hold its row locks for ever.
    this.#idleLimitMs = Math.max(config.services.leaseMs, 15_000);
  }

  /** Sees and writes that tenant's rows alone. Role and tenant are local to the transaction. */
  tenant<T>(tenantId: string, work: Work<T>, options: TxOptions = {}): Promise<T> {
    if (!isId(tenantId)) throw new Error(`Not a tenant id: ${tenantId}`);
    return this.#retrying(
      `set local role larder_tenant; set local larder.tenant = '${tenantId}'`,
      tenantId,
      work,
      options,
    );
  }

  /** Sees every tenant: for queues, sign-in and upkeep, never for answering a tenant's request. */
  system<T>(work: Work<T>, options: TxOptions = {}): Promise<T> {
    return this.#retrying("set local role larder_system", NIL_ID, work, options);
  }

  async close(): Promise<void> {
    await this.#pool.end();
  }

  async #retrying<T>(identity: string, tenantId: string, work: Work<T>, options: TxOptions): Promise<T> {
    const begin = [
      options.snapshot ? "begin isolation level repeatable read read only" : "begin isolation level read committed",
      identity,
      // Set here and not when connecting, since a URL's own `options` would replace it and a pooler refuse it.
      "set local search_path = public; set local jit = off",
      `set local idle_in_transaction_session_timeout = ${options.snapshot ? 0 : this.#idleLimitMs}`,
      ...(options.lossy ? ["set local synchronous_commit = off"] : []),
    ].join("; ");
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#transact(begin, tenantId, work);
      } catch (error) {
        if (codeOf(error) !== "40P01" || attempt === DEADLOCK_TRIES) throw error;
        await sleep(Math.random() * 50 * attempt);
      }
    }
  }

  async #transact<T>(begin: string, tenantId: string, work: Work<T>): Promise<T> {
    const client = await this.#pool.connect().catch((error) => Promise.reject(connectionFailure(error)));
    // The pool listens for errors only on idle clients, and an unheard one would end the process.
    const ignore = (): void => {};
    client.on("error", ignore);
    let broken = false;
    try {
      await client.query(begin);
      const result = await work(new Tx(client, tenantId));
      // After a swallowed SQL error, COMMIT rolls back without complaint.
      if ((await client.query("commit")).command !== "COMMIT") throw new Error("The transaction had already failed.");
      return result;
    } catch (error) {
      broken = await client.query("rollback").then(
        () => false,
        () => true,
      );
      // After a failover the address names another server, which only a new connection reaches.
      broken ||= CANNOT_WRITE.includes(codeOf(error) ?? "") && !begin.includes("read only");
      throw broken && !(error instanceof LarderError) ? connectionFailure(error) : error;
    } finally {
      if (!broken) client.off("error", ignore);
      client.release(broken);
    }
  }
}
