// What follows when an item is deleted or restored, by whichever route.

import { recordAudit } from "../../platform/audit.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { emitEvents } from "../events/emit.ts";
import { requestFetch } from "./request-fetch.ts";

export function recordDeletion(tx: Tx, actor: string, item: ItemRow): Promise<void> {
  return recordEventAndAudit(tx, actor, item, "item.deleted", "item.unpublished");
}

/** Announces a restored item, and takes up the fetch and the timetable that deleting it ended. */
export async function resumeRestored(tx: Tx, actor: string, item: ItemRow): Promise<void> {
  await recordEventAndAudit(tx, actor, item, "item.restored", "item.published");
  const wasWaiting = item.stage === "queued" || (item.options.refetch_every_ms && item.released_at === null);
  if (wasWaiting) await requestFetch(tx, [item], item.priority);
}

async function recordEventAndAudit(
  tx: Tx,
  actor: string,
  item: ItemRow,
  type: string,
  ifPublished: string,
): Promise<void> {
  const data = { status: item.status, capture_id: item.capture_id, run_id: item.run_id };
  const types = item.status === "published" ? [type, ifPublished] : [type];
  await emitEvents(
    tx,
    types.map((each) => ({ type: each, itemId: item.id, data })),
  );
  await recordAudit(tx, actor, [{ action: type, subjectId: item.id, details: data }]);
}
