import { and, asc, Column, desc, gt, is, lt, type SQL, sql } from "drizzle-orm";

export interface PageRequest {
  limit: number;
  /** The last id of the page before. */
  cursor?: string | undefined;
}

export interface Page<T> {
  data: T[];
  next_cursor: string | null;
}

interface Pageable<Row> {
  where(condition: SQL | undefined): { orderBy(...order: SQL[]): { limit(rows: number): PromiseLike<Row[]> } };
}

interface Listing {
  where?: SQL | undefined;
  /** Newest first unless set. */
  ascending?: boolean;
}

/** One page of a select that has no `where` yet. `key` is unique, and is selected under its own name. */
export async function readPage<Row extends Record<string, unknown>>(
  query: Pageable<Row>,
  key: Column | SQL.Aliased,
  { limit, cursor }: PageRequest,
  { where, ascending = false }: Listing = {},
): Promise<Page<Row>> {
  const [beyond, order] = ascending ? [gt, asc] : [lt, desc];
  const rows = await query
    .where(and(where, cursor === undefined ? undefined : beyond(sql`${key}`, cursor)))
    .orderBy(order(key))
    .limit(limit + 1);
  const data = rows.slice(0, limit);
  const name = is(key, Column) ? key.name : key.fieldAlias;
  return { data, next_cursor: rows.length > limit ? String(data.at(-1)?.[name]) : null };
}
