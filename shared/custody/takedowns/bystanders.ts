import type { Config } from "../../base/config/config.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { emitEvents } from "../../record/events/emit.ts";
import { expiryFor, isPinned } from "../../record/items/expiry.ts";
import { refreshFields } from "../../record/pipeline/apply-states.ts";
import { settleItems } from "../../record/pipeline/settle.ts";
import { eraseEntries } from "../../record/search/entries.ts";
import { isSpared } from "./find-hits.ts";

interface Bystander extends ItemRow {
  shows_spared: boolean;
  newest: { capture_id: string; source_id: string };
}

/**
 * Moves locked items that lost some of their versions to the newest one that is left. One whose approved version was
 * lost goes back to review, since nobody approved the other.
 */
export async function spareBystanders(tx: Tx, config: Config, ids: string[], lostSourceIds: string[]): Promise<void> {
  const items = await tx.rows<Bystander>(
    `select i.*, exists (select from captures c where id = i.capture_id and ${isSpared("c", "$2")}) as shows_spared,
       (select json_build_object('capture_id', id, 'source_id', coalesce(rendered_source_id, source_id)) from captures c
        where item_id = i.id and ${isSpared("c", "$2")} order by fetched_at desc, id desc limit 1) as newest
     from items i where id = any($1)`,
    [ids, lostSourceIds],
  );
  const moved = items.filter((item) => !item.shows_spared);
  await tx.updateRaw(
    "items",
    items.map(({ id, newest, version }) => {
      return { id, latest_capture_id: newest.capture_id, latest_source_id: newest.source_id, version: version + 1 };
    }),
  );
  await tx.updateRaw(
    "items",
    moved.map(({ id, newest, status, expires_at, deleted_at }) => ({
      id,
      capture_id: newest.capture_id,
      run_id: null,
      has_update: false,
      status: isPinned(status) ? "pending" : status,
      expires_at: isPinned(status) && deleted_at === null ? expiryFor(config, "pending") : expires_at,
    })),
  );
  await eraseEntries(
    tx,
    moved.map(({ id }) => id),
  );
  await refreshFields(
    tx,
    moved.map(({ id, newest }) => ({ itemId: id, runId: null, captureId: newest.capture_id })),
  );
  await emitEvents(
    tx,
    moved.flatMap(({ id, status }) =>
      status === "published" ? [{ type: "item.unpublished", itemId: id, data: { status: "pending" } }] : [],
    ),
  );
  await settleItems(tx, config, ids);
}
