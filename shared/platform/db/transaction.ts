import type { ClientBase } from "pg";

/** One open transaction. Times come back as ISO 8601 strings and big integers as numbers. */
export class Tx {
  readonly client: ClientBase;
  /** NIL_ID in a system transaction. */
  readonly tenantId: string;

  constructor(client: ClientBase, tenantId: string) {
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
  async insert<Row = never>(table: string, rows: object[], tail = ""): Promise<Row[]> {
    if (rows.length === 0) return [];
    const columns = [...new Set(rows.flatMap(definedKeys))].map((name) => `"${name}"`).join(", ");
    return this.rows<Row>(
      `insert into ${table} (${columns}) select ${columns} from json_populate_recordset(null::${table}, $1) ${tail}`,
      [JSON.stringify(rows, bytesAsHex)],
    );
  }

  /** Sets the given columns of each row, found by its `id`, in one statement. All rows have the same keys. */
  async update<Row extends { id: string }>(table: string, rows: Row[]): Promise<void> {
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
    const take = mode === "shared" ? "pg_advisory_xact_lock_shared" : "pg_advisory_xact_lock";
    await this.run(`select ${take}(hashtextextended($1, 0))`, [`${name}:${this.tenantId}`]);
  }
}

function definedKeys(row: object): string[] {
  return Object.entries(row).flatMap(([key, value]) => (value === undefined ? [] : [key]));
}

function bytesAsHex(this: Record<string, unknown>, key: string, value: unknown): unknown {
  return this[key] instanceof Uint8Array ? byteaLiteral(this[key]) : value;
}

/** Bytes as `insert` and `update` send them. Converting beforehand spares a Buffer's costly `toJSON`. */
export function byteaLiteral(bytes: Uint8Array): string {
  return `\\x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("hex")}`;
}
