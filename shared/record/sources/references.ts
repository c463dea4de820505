import type { SQL } from "drizzle-orm";
import { desc, eq, getTableName, isNotNull, isNull, sql } from "drizzle-orm";
import { blobs, sources } from "../../platform/db/schema/blobs.ts";
import { observations } from "../../platform/db/schema/entities.ts";
import { items } from "../../platform/db/schema/items.ts";
import { scalar, subquery, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

export interface Reference {
  table: string;
  column: string;
  /** The table has an `item_id`, so the reference lasts as long as that item keeps its bytes. */
  byItem: boolean;
}

/** What keeps blobs and sources alive. */
export interface References {
  blobs: Reference[];
  sources: Reference[];
}

/** These tables describe a source without needing its bytes. Any other that refers to one keeps it. */
const DESCRIBING = ["backfill_entries", "links", "runs", "spool_files"];

/** Read from the foreign keys themselves, so that a new kind of reference cannot be forgotten. */
export async function readReferences(tx: Tx): Promise<References> {
  const { rows: all } = await tx.execute<{ target: string; table: string; column: string; byItem: boolean }>(
    sql`select k.confrelid::regclass::text as target, k.conrelid::regclass::text as table, a.attname as column,
       exists (select from pg_attribute where attrelid = k.conrelid and attname = 'item_id') as "byItem"
     from pg_constraint k join pg_attribute a on a.attrelid = k.conrelid and a.attnum = k.conkey[cardinality(k.conkey)]
     where k.contype = 'f' and k.confdeltype in ('a', 'r') and k.confrelid in ('blobs'::regclass, 'sources'::regclass)
     order by 2, 3`,
  );
  return {
    blobs: all.filter(({ target }) => target === "blobs"),
    sources: all.filter(({ target, table }) => target === "sources" && !DESCRIBING.includes(table)),
  };
}

/** A condition on `blobs`: nothing refers to the blob. */
export function isBlobFree(references: References): SQL {
  const unused = references.blobs.map(
    ({ table, column }) =>
      sql`not exists (select from ${sql.identifier(table)} r where r.${sql.identifier(column)} = ${blobs.id})`,
  );
  return sql`(${sql.join(unused, sql` and `)})`;
}

/** A condition on `sources`: nothing needs the source's bytes. `itemKeeps`, on `items`, says which items keep theirs. */
export function isSourceFree(references: References, itemKeeps: SQL | undefined = isNull(items.released_at)): SQL {
  const unused = references.sources.map(({ table, column, byItem }) => {
    const item = byItem ? sql`join ${items} on ${items.id} = r.item_id and ${itemKeeps}` : undefined;
    // Other observations were read from the source; only structured input is stored with it.
    const only =
      table === getTableName(observations)
        ? sql`and r.${sql.identifier(observations.origin.name)} = 'structured'`
        : undefined;
    return sql`not exists (select from ${sql.identifier(table)} r ${item} where r.${sql.identifier(column)} = ${sources.id} ${only})`;
  });
  return sql`(${sql.join(unused, sql` and `)})`;
}

/** The rows that tie sources to items, as a source for `from` or a join. `TIE` refers to their columns. */
export function itemSourceTies(references: References): SQL {
  const selects = references.sources
    .filter(({ byItem }) => byItem)
    .map(({ table, column }) => {
      const sourceId = sql.identifier(column);
      return sql`select item_id, ${sourceId} as source_id from ${sql.identifier(table)} where ${sourceId} is not null`;
    });
  return sql`(${sql.join(selects, sql` union all `)}) tie`;
}

export const TIE = { item_id: sql<string>`tie.item_id`, source_id: sql<string>`tie.source_id` };

/** On `items`: why the item lets go of its bytes. */
export const RELEASE_REASON: SQL<string> = when(
  isNotNull(items.deleted_at),
  "deleted",
  when(eq(items.status, "rejected"), "rejected", "expired"),
);

/** On `sources`: why the source goes, from the last of its items to let go of it. Null if it never had one. */
export function releaseReasonOfSource(references: References): SQL<string | null> {
  return scalar(
    subquery
      .select({ reason: RELEASE_REASON })
      .from(items)
      .innerJoin(itemSourceTies(references), eq(items.id, TIE.item_id))
      .where(eq(TIE.source_id, sources.id))
      .orderBy(sql`${items.released_at} desc nulls first`, desc(items.expires_at))
      .limit(1),
  );
}
