import type { Config } from "../../base/config/config.ts";
import { recordAudit } from "../../platform/audit.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { emitEvents } from "../../record/events/emit.ts";
import { REASON_FOR_ITEM } from "../../record/sources/references.ts";
import { markBlobs, releaseArtifacts } from "./mark-blobs.ts";

/**
 * SQL: the retention of the item `i` has run out. Approved and published items are never due, whatever their
 * `expires_at` says, and a pending one is not until a reviewer could have seen it.
 */
export const ITEM_IS_DUE = `(i.released_at is null and i.expires_at is not null and i.expires_at <= now() and not i.legal_hold
  and (i.deleted_at is not null or i.status in ('rejected', 'expired')
    or i.status = 'pending' and i.stage in ('ready', 'skipped', 'failed')))`;

const UNFINISHED = {
  code: "BYTES_GONE",
  message: "Its retention ended before it was ready. Retry it, or upload it again.",
};

/** Releases those of the items that are still due once they are locked: a reviewer may have approved one meanwhile. */
export async function releaseDueItems(tx: Tx, config: Config, ids: string[]): Promise<ReleasedItems> {
  const due = await tx.ids(
    `select id from items i where id = any($1) and ${ITEM_IS_DUE} order by id for no key update`,
    [ids],
  );
  return releaseItems(tx, config, "larder", due);
}

export interface ReleasedItems {
  items: (Pick<ItemRow, "id" | "status"> & { reason: string })[];
  blobIds: string[];
}

/** From this commit on, the locked items keep no bytes alive. A pending one becomes `expired` with it. */
export async function releaseItems(tx: Tx, config: Config, actor: string, ids: string[]): Promise<ReleasedItems> {
  if (ids.length === 0) return { items: [], blobIds: [] };
  // A fetch would bring the item back. Only one that was asked for by hand, for an item in view, is left to do so.
  await tx.run(
    `delete from steps t using items i where t.kind = 'fetch' and t.subject_id = i.id and i.id = any($1)
       and (t.scheduled or i.stage = 'queued' or i.deleted_at is not null)`,
    [ids],
  );
  const items = await tx.rows<ReleasedItems["items"][number]>(
    `update items i set released_at = now(), version = version + 1, has_update = false,
       status = case when status = 'pending' and deleted_at is null then 'expired' else status end,
       error = case when stage in ('ready', 'skipped', 'failed') then error else $2 end,
       stage = case when stage in ('ready', 'failed') then stage else 'skipped' end
     where id = any($1) returning id, status, ${REASON_FOR_ITEM} as reason`,
    [ids, JSON.stringify(UNFINISHED)],
  );
  const told = items.map(({ id, status, reason }) => {
    const type = { expired: "item.expired", deleted: "item.purged" }[reason] ?? "item.released";
    return { id, type, data: { status, reason } };
  });
  await emitEvents(
    tx,
    told.map(({ id, type, data }) => ({ type, itemId: id, data })),
  );
  await recordAudit(
    tx,
    actor,
    told.map(({ id, type, data }) => ({ action: type, subjectId: id, details: data })),
  );
  return { items, blobIds: await markBlobs(tx, config, await releaseArtifacts(tx, "item_id = any($1)", ids)) };
}
