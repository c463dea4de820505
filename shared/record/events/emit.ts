import { eq } from "drizzle-orm";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import { notify } from "../../platform/db/listener.ts";
import { events, webhooks } from "../../platform/db/schema/events.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { isSubscribed, queueDeliveries } from "./queue-deliveries.ts";

export interface NewEvent {
  /** Such as `item.ready`. */
  type: string;
  itemId?: string;
  /** Ids, states and codes only. Never document content, which a takedown could not call back once delivered. */
  data?: Record<string, unknown>;
}

export function eventsTopic(tenantId: string): string {
  return `events:${tenantId}`;
}

/** Writes events, and their webhook deliveries, in the transaction of the change that they report. */
export async function emitEvents(tx: Tx, emitted: NewEvent[]): Promise<void> {
  if (emitted.length === 0) return;
  const rows = emitted.map(({ type, itemId, data }) => ({ id: newId(), type, item_id: itemId, data }));
  const added = tx.$with("added").as(insertRows(tx, events, rows).returning({ id: events.id }));
  // The lock keeps a webhook from being deleted under its new deliveries.
  const enabled = await tx
    .with(added)
    .select({ id: webhooks.id, events: webhooks.events })
    .from(webhooks)
    .where(eq(webhooks.enabled, true))
    .for("key share");
  await notify(tx, [eventsTopic(tx.tenantId)]);
  for (const webhook of enabled) {
    const wanted = rows.filter((event) => isSubscribed(webhook.events, event.type));
    await queueDeliveries(
      tx,
      webhook.id,
      wanted.map((event) => event.id),
    );
  }
}
