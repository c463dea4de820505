import { DrizzleQueryError, sql } from "drizzle-orm";
import { type NodePgClient, NodePgSession, NodePgTransaction } from "drizzle-orm/node-postgres/session";
import { PgDialect } from "drizzle-orm/pg-core";
import pg from "pg";

type NoRelations = Record<string, never>;

const { INT8, NUMERIC, TIMESTAMPTZ } = pg.types.builtins;
const parseDate = pg.types.getTypeParser(TIMESTAMPTZ);

export const types = new pg.TypeOverrides();
types.setTypeParser(INT8, Number);
types.setTypeParser(NUMERIC, Number);
types.setTypeParser(TIMESTAMPTZ, (text: string) => parseDate(text).toISOString());

const dialect = new PgDialect();

/**
 * One open Drizzle transaction, under a tenant's role or the system's. Times come back as ISO 8601 strings and big
 * integers as numbers, from columns and expressions alike.
 */
export class Tx extends NodePgTransaction<NoRelations, NoRelations> {
  readonly client: pg.ClientBase;
  /** NIL_ID in a system transaction. */
  readonly tenantId: string;

  constructor(client: pg.ClientBase, tenantId: string) {
    super(dialect, new Session(client), undefined);
    this.client = client;
    this.tenantId = tenantId;
  }

  /** A lock on a name within this tenant, held until the transaction ends. */
  async lock(name: string, mode: "exclusive" | "shared" = "exclusive"): Promise<void> {
    const take = mode === "shared" ? sql`pg_advisory_xact_lock_shared` : sql`pg_advisory_xact_lock`;
    await this.execute(sql`select ${take}(hashtextextended(${`${name}:${this.tenantId}`}, 0))`);
  }
}

class Session extends NodePgSession<NoRelations, NoRelations> {
  constructor(client: pg.ClientBase) {
    // Drizzle sends its own type parsers with each query, and uses nothing of a client but `query`.
    const query = (config: pg.QueryConfig, values: unknown[]): Promise<pg.QueryResult> =>
      client.query({ ...config, types }, values);
    super({ query } as NodePgClient, dialect, undefined);
  }

  override prepareQuery: NodePgSession<NoRelations, NoRelations>["prepareQuery"] = (...args) => {
    const prepared = super.prepareQuery(...args);
    const execute = prepared.execute.bind(prepared);
    prepared.execute = (placeholders) => execute(placeholders).catch(throwCause);
    return prepared;
  };
}

/** Drizzle's own error quotes every parameter, which would put documents and secrets into logs and stored reasons. */
function throwCause(error: unknown): never {
  if (!(error instanceof DrizzleQueryError && error.cause)) throw error;
  // The driver's stack ends at its socket. This one leads to the code that sent the query.
  Error.captureStackTrace(error.cause, throwCause);
  throw error.cause;
}
