// The SQL expressions that Drizzle has no function for, typed by their arguments.

import { and, type Column, count, eq, type GetColumnData, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { type PgTable, QueryBuilder } from "drizzle-orm/pg-core";

/** A column or an expression. */
type Expression = Column | SQL | SQL.Aliased;
type ValueOf<E> = E extends Column ? GetColumnData<E> : E extends SQL<infer T> | SQL.Aliased<infer T> ? T : E;
type Query<Row> = SQLWrapper & { _: { result: Row[] } };

/** Starts a subquery with no transaction at hand. */
export const subquery = new QueryBuilder();

// Every stored time and deadline comes from the database's clock, since the clocks of several machines differ.

/** When the transaction began. */
export const NOW: SQL<string> = sql`now()`;
/** When the statement began. Unlike `CLOCK`, it can be used with an index. */
export const STATEMENT_TIME: SQL<string> = sql`statement_timestamp()`;
/** This very moment, however long the transaction has been open. */
export const CLOCK: SQL<string> = sql`clock_timestamp()`;

export function fromNow(ms: number | Expression, now: Expression = NOW): SQL<string> {
  return sql`(${now} + ${ms} * interval '1 ms')`;
}

export function ago(ms: number | Expression, now: Expression = NOW): SQL<string> {
  return sql`(${now} - ${ms} * interval '1 ms')`;
}

/** Negative once the time has passed. */
export function msUntil(time: Expression, now: Expression = CLOCK): SQL<number> {
  return sql`(1000 * extract(epoch from ${time} - ${now}))`;
}

/** A list as one array parameter. Left to itself, Drizzle sends one parameter an element, and Postgres takes 65,535. */
export function list(values: Iterable<unknown>): SQL {
  return sql`${sql.param([...values])}`;
}

/** Like `inArray`, for a list of any length. Given a query, it runs that first, and then looks each result up by index. */
export function anyOf<E extends Expression>(
  expression: E,
  values: readonly ValueOf<E>[] | ReadonlySet<ValueOf<E>> | SQLWrapper,
): SQL<boolean> {
  return "getSQL" in values ? sql`${expression} = any(array${values})` : sql`${expression} = any(${list(values)})`;
}

export function noneOf<E extends Expression>(expression: E, values: readonly ValueOf<E>[]): SQL<boolean> {
  return sql`${expression} <> all(${list(values)})`;
}

export function isDistinct(one: Expression, other: unknown): SQL<boolean> {
  return sql`(${one} is distinct from ${other})`;
}

/** A condition as a selected value. Null counts as false. */
export function truthOf(condition: SQLWrapper | undefined): SQL<boolean> {
  return sql`((${condition}) is true)`;
}

/** In `onConflictDoUpdate`, the value that was to be inserted. */
export function excluded<C extends Column>(column: C): SQL<GetColumnData<C>> {
  return sql`excluded.${sql.identifier(column.name)}`;
}

export function coalesce<A extends Expression, B>(value: A, fallback: B): SQL<NonNullable<ValueOf<A>> | ValueOf<B>> {
  return call("coalesce", value, fallback);
}

export function least<A extends Expression>(one: A, other: unknown): SQL<ValueOf<A>> {
  return call("least", one, other);
}

export function greatest<A extends Expression>(one: A, other: unknown): SQL<ValueOf<A>> {
  return call("greatest", one, other);
}

export function when<A, B>(condition: SQLWrapper | undefined, then: A, otherwise: B): SQL<ValueOf<A> | ValueOf<B>> {
  return qualified(sql`case when ${condition} then ${then} else ${otherwise} end`);
}

export function plus(column: Expression, amount: number | Expression): SQL<number> {
  return sql`(${column} + ${amount})`;
}

export function countWhere(condition: SQLWrapper | undefined): SQL<number> {
  return sql`count(*) filter (where ${condition})`;
}

/** How many of a table's rows meet a condition, as a value. The condition may refer to the outer query. */
export function countOf(table: PgTable, ...conditions: (SQLWrapper | undefined)[]): SQL<number> {
  return sql`${subquery
    .select({ rows: count() })
    .from(table)
    .where(and(...conditions))}`;
}

/** Whether any of a table's rows meets a condition, which may refer to the outer query. */
export function hasRow(table: PgTable, ...conditions: (SQLWrapper | undefined)[]): SQL<boolean> {
  return sql`exists ${subquery
    .select({ one: sql`1` })
    .from(table)
    .where(and(...conditions))}`;
}

/** As `hasRow`, but always by one look-up for each outer row. For `exists`, Postgres may hash the whole table instead. */
export function hasRowByIndex(table: PgTable, ...conditions: (SQLWrapper | undefined)[]): SQL<boolean> {
  return truthOf(
    subquery
      .select({ found: sql`true` })
      .from(table)
      .where(and(...conditions))
      .limit(1),
  );
}

/** One column of the row with this id, or null. */
export function columnOfRow<C extends PgColumn>(column: C, id: Expression | string): SQL<GetColumnData<C> | null> {
  const table = column.table as PgTable & { id: PgColumn };
  return sql`${subquery.select({ column }).from<PgTable>(table).where(eq(table.id, id))}`;
}

/** A JSON object of expressions, under these keys. Times in it are not in the ISO form that columns give. */
export function jsonObject<Fields extends Record<string, Expression>>(
  fields: Fields,
): SQL<{ [Key in keyof Fields]: ValueOf<Fields[Key]> }> {
  const pairs = Object.entries(fields).flatMap(([key, value]) => [sql`${key}::text`, value]);
  return call("jsonb_build_object", ...pairs);
}

/** The sum as a number, and 0 of no rows. Drizzle's `sum` gives a string or null. */
export function total(amount: Expression): SQL<number> {
  return sql`coalesce(sum(${amount}), 0)`;
}

export function jsonb(value: unknown): SQL {
  return sql`${JSON.stringify(value)}::jsonb`;
}

/** A member of a JSON column, as text. */
export function jsonText<C extends Column>(
  column: C,
  key: keyof NonNullable<GetColumnData<C>> & string,
): SQL<string | null> {
  return sql`(${column} ->> ${sql`${key}`.inlineParams()})`;
}

/** A query of one column and at most one row, as a value. */
export function scalar<Row>(query: Query<Row>): SQL<Row[keyof Row] | null> {
  return sql`${query}`;
}

/** A query of one column, as an array. */
export function arrayOf<Row>(query: Query<Row>): SQL<Row[keyof Row][]> {
  return sql`array${query}`;
}

/** The columns that a view's fields are named after, to select them. A field with no column does not compile. */
export function columnsFor<Key extends string, Columns extends Record<Key, Column>>(
  view: { shape: Record<Key, unknown> },
  table: Columns,
): Pick<Columns, Key> {
  return Object.fromEntries(Object.keys(view.shape).map((key) => [key, table[key as Key]])) as Pick<Columns, Key>;
}

/** The row of a statement that always gives one. */
export async function one<Row>(query: PromiseLike<Row[]>): Promise<Row> {
  const [row] = await query;
  if (row === undefined) throw new Error("A statement that always gives a row gave none.");
  return row;
}

/** The values of a statement that gives one column. */
export async function valuesOf<Row extends object>(query: PromiseLike<Row[]>): Promise<Row[keyof Row][]> {
  return (await query).map((row) => Object.values(row)[0]);
}

/** How many rows an insert, update or delete changed. */
export async function changed(statement: PromiseLike<{ rowCount: number | null }>): Promise<number> {
  return (await statement).rowCount ?? 0;
}

function call<T>(name: string, ...values: unknown[]): SQL<T> {
  const parts = values.map((value) => sql`${value}`);
  return sql`${sql.raw(name)}(${sql.join(parts, sql`, `)})`;
}

/** In the fields of a one-table select, Drizzle drops the table's name from columns, unless they are nested. */
function qualified<T>(expression: SQL): SQL<T> {
  return sql`${expression}`;
}
