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
  const all = await tx.rows<Reference & { target: string }>(
    `select k.confrelid::regclass::text as target, k.conrelid::regclass::text as table, quote_ident(a.attname) as column,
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

/** SQL: nothing refers to the blob `b`. */
export function blobIsFree(references: References): string {
  return references.blobs
    .map(({ table, column }) => `not exists (select from ${table} r where r.${column} = b.id)`)
    .join(" and ");
}

/** SQL: nothing needs the bytes of the source `s`, given which items `i` keep theirs. */
export function sourceIsFree(references: References, itemKeeps = "i.released_at is null"): string {
  return references.sources
    .map(({ table, column, byItem }) => {
      const item = byItem ? `join items i on i.id = r.item_id and ${itemKeeps}` : "";
      // Other observations were read from the source; only structured input is stored with it.
      const only = table === "observations" ? "and r.origin = 'structured'" : "";
      return `not exists (select from ${table} r ${item} where r.${column} = s.id ${only})`;
    })
    .join(" and ");
}

/** SQL for the rows (item_id, source_id) that tie sources to items. */
export function itemSources(references: References): string {
  const selects = references.sources
    .filter(({ byItem }) => byItem)
    .map(({ table, column }) => `select item_id, ${column} as source_id from ${table} where ${column} is not null`);
  return `(${selects.join(" union all ")})`;
}

/** SQL: why the source `s` goes, from the last of its items to let go of it. Null if it never had one. */
export function reasonForSource(references: References): string {
  return `(select ${REASON_FOR_ITEM} from ${itemSources(references)} tie join items i on i.id = tie.item_id
    where tie.source_id = s.id order by i.released_at desc nulls first, i.expires_at desc limit 1)`;
}

export const REASON_FOR_ITEM =
  "case when i.deleted_at is not null then 'deleted' when i.status = 'rejected' then 'rejected' else 'expired' end";
