import type { SQL } from "drizzle-orm";
import { and, count, desc, eq, sql } from "drizzle-orm";
import { findVectorSchema } from "../../platform/db/pgvector.ts";
import { items } from "../../platform/db/schema/items.ts";
import { passages } from "../../platform/db/schema/similarity.ts";
import { hasRowByIndex, list, one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { ItemFilter } from "../items/list-items.ts";
import { matchesFilter } from "../items/list-items.ts";

export interface Place {
  item_id: string;
  start: number;
  end: number;
}

export interface Nearest {
  /** Nearest first. */
  places: Place[];
  /** Set if only this many of the newest passages were compared. */
  scanned?: number;
}

/** The most numbers that a scan multiplies: 13,020 passages of 1,536 dimensions. */
const MOST_SCANNED = 20_000_000;
/** Up to this many passages a scan is quick, and an index that all tenants share might not reach them. */
const FEW_PASSAGES = 1000;

/** The model that the tenant's passages were embedded by: the preferred one if any was, else the first by name. */
export async function findEmbeddingModel(tx: Tx, preferred: string | undefined): Promise<string | undefined> {
  const first = async (condition?: SQL): Promise<string | undefined> =>
    (await tx.select({ model: passages.model }).from(passages).where(condition).orderBy(passages.model).limit(1))[0]
      ?.model;
  return (preferred && (await first(eq(passages.model, preferred)))) || first();
}

/** The passages nearest to a normalised vector, among those that the filter's items show now. */
export async function findNearest(
  tx: Tx,
  model: string,
  vector: number[],
  filter: ItemFilter,
  limit: number,
): Promise<Nearest> {
  const { item_id, start, end } = passages;
  const width = sql.raw(String(vector.length));
  const isEligible = and(
    eq(passages.model, model),
    eq(passages.width, width),
    hasRowByIndex(items, eq(items.id, item_id), eq(items.run_id, passages.run_id), matchesFilter(filter)),
  );
  const newest = (most: number) =>
    tx
      .select({ item_id, start, end, vector: passages.vector })
      .from(passages)
      .where(isEligible)
      .orderBy(desc(item_id))
      .limit(most)
      .as("newest");
  const exceeds = async (most: number): Promise<boolean> =>
    (await one(tx.select({ rows: count() }).from(newest(most + 1)))).rows > most;

  const schema = await findVectorSchema(tx, vector.length);
  if (schema !== undefined && (await exceeds(FEW_PASSAGES))) {
    const pgvector = sql.raw(schema);
    await tx.execute(
      sql`set local hnsw.iterative_scan = strict_order; set local hnsw.ef_search = 200; set local enable_sort = off`,
    );
    const distance = sql`${passages.vector}::${pgvector}.halfvec(${width}) operator(${pgvector}.<#>) ${JSON.stringify(vector)}::${pgvector}.halfvec`;
    const places = await tx
      .select({ item_id, start, end })
      .from(passages)
      .where(isEligible)
      .orderBy(distance)
      .limit(limit);
    await tx.execute(sql`set local enable_sort = on`);
    // The index gives up when the filter has refused thousands of the nearest.
    if (places.length === limit) return { places };
  }
  const most = Math.floor(MOST_SCANNED / vector.length);
  const scanned = newest(most);
  const cosine = sql`(select sum(own * asked) from (select unnest(${scanned.vector}) own, unnest(${list(vector)}::real[]) asked) pairs)`;
  const places = await tx
    .select({ item_id: scanned.item_id, start: scanned.start, end: scanned.end })
    .from(scanned)
    .orderBy(desc(cosine), scanned.item_id, scanned.start)
    .limit(limit);
  return (await exceeds(most)) ? { places, scanned: most } : { places };
}
