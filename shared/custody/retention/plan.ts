import type { Config } from "../../base/config/config.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import {
  REASON_FOR_ITEM,
  type References,
  readReferences,
  reasonForSource,
  sourceIsFree,
} from "../../record/sources/references.ts";
import { ITEM_IS_DUE } from "./release-items.ts";

export interface Planned {
  id: string;
  reason: string;
}

/** Only a proposal: execution checks each entry again under its lock, as ingestion and review go on meanwhile. */
export interface GcPlan {
  items: Planned[];
  sources: Planned[];
  blobs: (Planned & Pick<BlobRow, "kind" | "hash" | "size">)[];
  /** Of the whole plan, whose lists may have been cut at the limit. */
  totals: { items: number; expired: number; sources: number; blobs: number; bytes: number };
}

/** What a collection of the tenant would release and remove, and why. It changes nothing. */
export async function planGc(tx: Tx, config: Config, limit: number): Promise<GcPlan> {
  const references = await readReferences(tx);
  const first = (rows: string): string => `(select coalesce(json_agg(r), '[]') from (table ${rows} limit $2) r)`;
  // The joins are of whole tables, and would otherwise be hashed on disk.
  await tx.run("set local work_mem = '32MB'");
  return tx.one<GcPlan>(
    `with due_items as materialized (select id, ${REASON_FOR_ITEM} as reason from items i where ${ITEM_IS_DUE}),
       ${goingSources(references)}, ${goingBlobs(references)}
     select ${first("due_items")} as items, ${first("going_sources")} as sources, ${first("going_blobs")} as blobs,
       json_build_object(
         'items', (select count(*) from due_items),
         'expired', (select count(*) from due_items where reason = 'expired'),
         'sources', (select count(*) from going_sources),
         'blobs', (select count(*) from going_blobs),
         'bytes', (select coalesce(sum(size), 0) from going_blobs)) as totals`,
    [config.retention.orphanGraceMs, limit],
  );
}

const GRACE_BEGAN = "now() - $1 * interval '1 ms'";

/** A source that never had an item gets the grace period: an import may be about to give it one. */
function goingSources(references: References): string {
  return `free_sources as materialized (
      select id, ${reasonForSource(references)} as reason,
        coalesce((select written_at from blobs where id = s.blob_id), first_seen_at) as since
      from sources s where storage_deleted_at is null
        and ${sourceIsFree(references, `i.released_at is null and not ${ITEM_IS_DUE}`)}),
    going_sources as materialized (
      select id, coalesce(reason, 'unreferenced') as reason from free_sources
      where reason is not null or since <= ${GRACE_BEGAN})`;
}

/** A blob goes when every reference to it does. One that had none to begin with gets the grace period. */
function goingBlobs({ blobs }: References): string {
  const all = blobs.map(({ table, column }) => `select ${column} as id from ${table} where ${column} is not null`);
  return `let_go as materialized (
      select id, count(*) as times, min(reason) as reason from (
        select unnest(array[blob_id, thumbnail_blob_id]) as id, reason from going_sources join sources using (id)
        union all select a.blob_id, g.reason from going_sources g
          join runs on runs.source_id = g.id join artifacts a on a.run_id = runs.id
        union all select a.blob_id, d.reason from due_items d join artifacts a on a.item_id = d.id
      ) dropped where id is not null group by id),
    going_blobs as materialized (
      select id, kind, hash, size, coalesce(let_go.reason, 'unreferenced') as reason from blobs
        left join (select id, count(*) as times from (${all.join(" union all ")}) r group by id) held using (id)
        left join let_go using (id)
      where coalesce(held.times, 0) = coalesce(let_go.times, 0) and (status = 'deleting'
        or (held_until is null or held_until < now()) and (let_go.times > 0 or written_at <= ${GRACE_BEGAN})))`;
}
