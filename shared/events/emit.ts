import { newId } from "../db/ids.ts";
import type { Tx } from "../db/transaction.ts";

export interface NewEvent {
  /** Such as `item.ready`. */
  type: string;
  itemId?: string;
  /** Ids, states and codes only. Never document content, which a takedown could not call back once delivered. */
  data?: Record<string, unknown>;
}

/** Writes events in the transaction of the change that they tell of. */
export async function emitEvents(tx: Tx, events: NewEvent[]): Promise<void> {
  await tx.insert(
    "events",
    events.map(({ type, itemId, data }) => ({ id: newId(), type, item_id: itemId ?? null, data: data ?? {} })),
  );
}
