import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import type { CaptureRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { expiryFor } from "../items/expiry.ts";
import { settleItems } from "./settle.ts";

/** What the origin said. All of it is null for an upload. */
export type FetchFacts = Partial<
  Pick<
    CaptureRow,
    | "final_url"
    | "fetch_status"
    | "fetch_error"
    | "declared_type"
    | "etag"
    | "last_modified"
    | "robots_allowed"
    | "fetched_at"
  >
>;

export interface NewCapture {
  /** For a capture that was made earlier, elsewhere. */
  id?: string;
  itemId: string;
  /** Locked by the caller: from `keepSources`, or `lockSources` for a 304. */
  sourceId: string;
  renderedSourceId?: string | null | undefined;
  facts: FetchFacts;
}

/** Adds a capture to each item, at most one each, and moves the items on. Returns the captures' ids. */
export async function recordCaptures(tx: Tx, { config }: Context, captures: NewCapture[]): Promise<string[]> {
  if (captures.length === 0) return [];
  const fetched_at = new Date().toISOString();
  const rows = captures.map(({ id = newId(), itemId, sourceId, renderedSourceId, facts }) => {
    const ids = { id, item_id: itemId, source_id: sourceId, rendered_source_id: renderedSourceId ?? null };
    return { ...facts, ...ids, fetched_at: facts.fetched_at ?? fetched_at };
  });
  await tx.insertRaw("captures", rows);

  const newest = rows.map((row) => ({
    id: row.item_id,
    capture_id: row.id,
    source_id: row.rendered_source_id ?? row.source_id,
  }));
  const firstInBatch = new Map(newest.toReversed().map((row) => [row.source_id, row.id]));
  // An item whose bytes had been collected starts its retention afresh. One whose update is replaced gets a new
  // version, so that an approval of the update that was shown cannot adopt this one unseen.
  const moved = await tx.ids(
    `update items i set latest_capture_id = n.capture_id, latest_source_id = n.source_id,
       duplicate_of = coalesce(
         (select nullif(id, i.id) from items where latest_source_id = n.source_id and deleted_at is null order by id limit 1),
         case when i.latest_source_id is distinct from n.source_id then nullif(n.first_id, i.id) end),
       status = case i.status when 'expired' then 'pending' else i.status end,
       expires_at = case when i.status = 'expired' or i.released_at is not null
         then case when i.status = 'rejected' then $4 when i.status in ('pending', 'expired') then $3::timestamptz end
         else i.expires_at end,
       run_id = case when i.released_at is null then i.run_id end,
       version = i.version + (i.has_update and i.latest_source_id is distinct from n.source_id)::int,
       released_at = null
     from json_to_recordset($1) as n(id uuid, capture_id uuid, source_id uuid, first_id uuid)
     where i.id = n.id and i.id = any($2) returning i.id`,
    [
      JSON.stringify(newest.map((row) => ({ ...row, first_id: firstInBatch.get(row.source_id) }))),
      newest.map((row) => row.id),
      expiryFor(config, "pending"),
      expiryFor(config, "rejected"),
    ],
  );
  await settleItems(tx, config, moved);
  return rows.map((row) => row.id);
}
