// Many rows in one statement, sent as one JSON parameter. A parameter for each value costs both Drizzle and Postgres
// several times as much, and a statement takes only 65,535.

import { and, eq, type GetColumnData, getTableColumns, getTableName, is, SQL, sql } from "drizzle-orm";
import type { NodePgQueryResultHKT } from "drizzle-orm/node-postgres";
import { type PgColumn, PgDialect, type PgInsertBase, type PgTable, type PgUpdateSetSource } from "drizzle-orm/pg-core";
import { anyOf, coalesce, list } from "./sql.ts";
import type { Tx } from "./transaction.ts";

export type NewRow<Table extends PgTable> = { [Key in keyof Table["$inferInsert"]]: Table["$inferInsert"][Key] };
type SomeColumns<Table extends PgTable> = {
  [Key in keyof Table["$inferSelect"]]?: Table["$inferSelect"][Key] | undefined;
};

type Computed<Table extends PgTable> = { [Key in keyof Table["$inferSelect"]]?: SQL };

const selectLists = new WeakMap<PgTable, SQL>();

/**
 * Like `tx.insert(table).values(rows)`, for any number of rows, which are inserted in order. `onConflict…` and `returning`
 * follow as usual. It is sent even when there are no rows. `computed` gives columns by expressions, and
 * `only` is a condition on the rows; both may use `given`.
 */
export function insertRows<Table extends PgTable>(
  tx: Tx,
  table: Table,
  rows: NewRow<Table>[],
  computed?: Computed<Table>,
  only?: SQL,
): PgInsertBase<Table, NodePgQueryResultHKT> {
  const values = computed ? selectList(table, computed) : usualSelectList(table);
  return tx.insert(table).select(sql`select ${values} from ${givenRows(table, rows)} ${only && sql`where ${only}`}`);
}

/** Sets the given columns of each row, found by its `id`. All rows have the same keys. `common` is set in all of them. */
export async function updateRows<Table extends PgTable & { id: PgColumn }>(
  tx: Tx,
  table: Table,
  rows: (SomeColumns<Table> & { id: string })[],
  common?: PgUpdateSetSource<Table>,
): Promise<void> {
  const names = Object.entries(rows[0] ?? {}).flatMap(([name, value]) =>
    name === "id" || value === undefined ? [] : name,
  );
  if (names.length === 0) return;
  const changes: PgUpdateSetSource<PgTable> = Object.fromEntries(names.map((name) => [name, givenNamed(name)]));
  const ids = rows.map((row) => row.id);
  await tx
    .update<PgTable>(table)
    .set({ ...changes, ...common })
    .from(givenRows(table, rows))
    // The list of ids lets Postgres use the index, as it cannot tell how many rows the JSON holds.
    .where(and(eq(table.id, given(table.id)), anyOf<PgColumn>(table.id, ids)));
}

/** Rows in a table's shape, as a source for `from` or a join. `given` refers to their columns. */
export function givenRows<Table extends PgTable>(table: Table, rows: SomeColumns<Table>[]): SQL {
  return sql`json_populate_recordset(null::${table}, ${toJson(table, rows)}) given`;
}

export function given<C extends PgColumn>(column: C): SQL<GetColumnData<C>> {
  return givenNamed(column.name);
}

/** Matches the rows that equal one of these in all of the keys. The first key should have an index. */
export function isAmong<Table extends PgTable, Key extends keyof Table["$inferSelect"] & string>(
  table: Table,
  keys: [Key, ...Key[]],
  rows: Pick<Table["$inferSelect"], Key>[],
): SQL<boolean> {
  const all: Record<string, PgColumn> = getTableColumns(table);
  const columns = keys.map((key) => all[key] as PgColumn);
  const lists = keys.map(
    (key, at) => sql`${list(rows.map((row) => row[key]))}::${sql.raw(columns[at]?.getSQLType() ?? "")}[]`,
  );
  return sql`(${columns[0]} = any(${lists[0]}) and ${columns} in (select * from unnest${lists}))`;
}

function givenNamed<T>(name: string): SQL<T> {
  return sql`given.${sql.identifier(name)}`;
}

/** Drizzle names every column in an insert from a select, so the select has to supply the defaults. */
function selectList(table: PgTable, computed: Record<string, SQL | undefined> = {}): SQL {
  const values = Object.values(getTableColumns(table)).map((column) => {
    const fallback = defaultOf(column);
    return computed[column.name] ?? (fallback === undefined ? given(column) : coalesce(given(column), fallback));
  });
  return sql.join(values, sql`, `);
}

function usualSelectList(table: PgTable): SQL {
  const known = selectLists.get(table) ?? sql.raw(new PgDialect().sqlToQuery(selectList(table).inlineParams()).sql);
  selectLists.set(table, known);
  return known;
}

function defaultOf(column: PgColumn): SQL | undefined {
  if (column.generatedIdentity) return sql`nextval(${`${getTableName(column.table)}_${column.name}_seq`})`;
  if (column.default === undefined) return undefined;
  return is(column.default, SQL) ? column.default : sql`${sql.param(column.default, column)}`;
}

/** Bytes as they are written in the JSON of these statements. */
export function byteaLiteral(bytes: Buffer): string {
  return `\\x${bytes.toString("hex")}`;
}

/** Bytes are converted beforehand, since a replacer would slow down every value, and run after Buffer's costly `toJSON`. */
function toJson(table: PgTable, rows: Record<string, unknown>[]): string {
  const binary = Object.values(getTableColumns(table)).filter((column) => column.getSQLType() === "bytea");
  const withHex = (row: Record<string, unknown>): object => {
    const converted = { ...row };
    for (const { name } of binary) if (row[name] instanceof Buffer) converted[name] = byteaLiteral(row[name]);
    return converted;
  };
  return JSON.stringify(binary.length > 0 ? rows.map(withHex) : rows);
}
