import { newId } from "../../platform/db/ids.ts";
import { CHANNEL } from "../../platform/db/listener.ts";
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

/** Writes events, and their webhook deliveries, in the transaction of the change that they tell of. */
export async function emitEvents(tx: Tx, events: NewEvent[]): Promise<void> {
  if (events.length === 0) return;
  const rows = events.map(({ type, itemId, data }) => ({ id: newId(), type, item_id: itemId, data: data ?? {} }));
  // One round trip when there is no webhook. The lock keeps a webhook from being deleted under its new deliveries.
  const { webhooks } = await tx.one<{ webhooks: { id: string; events: string[] }[] }>(
    `with added as (
       insert into events (id, type, item_id, data) select id, type, item_id, data from json_populate_recordset(null::events, $1))
     select pg_notify('${CHANNEL}', $2),
       array(select json_build_object('id', id, 'events', events) from webhooks where enabled for key share) as webhooks`,
    [JSON.stringify(rows), eventsTopic(tx.tenantId)],
  );
  for (const webhook of webhooks) {
    const wanted = rows.filter((event) => isSubscribed(webhook.events, event.type));
    await queueDeliveries(
      tx,
      webhook.id,
      wanted.map((event) => event.id),
    );
  }
}
