import { DrizzleQueryError, sql } from "drizzle-orm";
import { type NodePgClient, NodePgSession, NodePgTransaction } from "drizzle-orm/node-postgres/session";
import { PgDialect } from "drizzle-orm/pg-core";
import pg from "pg";
import { bytesAsHex } from "./bulk.ts";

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

  /** A JavaScript array is sent as a Postgres array: pass JSON through `JSON.stringify`. */
  async rows<Row>(sql: string, values: unknown[] = []): Promise<Row[]> {
    return (await this.client.query(sql, values)).rows;
  }

  async row<Row>(sql: string, values: unknown[] = []): Promise<Row | undefined> {
    return (await this.rows<Row>(sql, values))[0];
  }

  /** For statements that always give a row. */
  async one<Row>(sql: string, values: unknown[] = []): Promise<Row> {
    const row = await this.row<Row>(sql, values);
    if (row === undefined) throw new Error(`No row from: ${sql.slice(0, 120)}`);
    return row;
  }

  async ids(sql: string, values: unknown[] = []): Promise<string[]> {
    return (await this.rows<{ id: string }>(sql, values)).map((row) => row.id);
  }

  /** Returns the number of rows changed. */
  async run(sql: string, values: unknown[] = []): Promise<number> {
    return (await this.client.query(sql, values)).rowCount ?? 0;
  }

  /**
   * Inserts any number of rows, in order, in one statement. Keys are column names and come from code, never from input;
   * a key that only some rows have is null in the others. `tail` may hold ON CONFLICT and RETURNING.
   */
  async insertRaw<Row = never>(table: string, rows: object[], tail = ""): Promise<Row[]> {
    if (rows.length === 0) return [];
    const columns = [...new Set(rows.flatMap(definedKeys))].map((name) => `"${name}"`).join(", ");
    return this.rows<Row>(
      `insert into ${table} (${columns}) select ${columns} from json_populate_recordset(null::${table}, $1) ${tail}`,
      [JSON.stringify(rows, bytesAsHex)],
    );
  }

  /** Sets the given columns of each row, found by its `id`, in one statement. All rows have the same keys. */
  async updateRaw<Row extends { id: string }>(table: string, rows: Row[]): Promise<void> {
    if (rows[0] === undefined) return;
    const columns = definedKeys(rows[0]).filter((name) => name !== "id");
    if (columns.length === 0) return;
    await this.run(
      `update ${table} t set ${columns.map((name) => `"${name}" = n."${name}"`).join(", ")}
       from json_populate_recordset(null::${table}, $1) n where t.id = n.id and t.id = any($2)`,
      [JSON.stringify(rows, bytesAsHex), rows.map((row) => row.id)],
    );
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

function definedKeys(row: object): string[] {
  return Object.entries(row).flatMap(([key, value]) => (value === undefined ? [] : [key]));
}
