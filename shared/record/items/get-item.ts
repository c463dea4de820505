import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";

/** A deleted item is not found. */
export async function getItem(tx: Tx, id: string, lock: "lock" | "read" = "read"): Promise<ItemRow> {
  const sql = `select * from items where id = $1 and deleted_at is null ${lock === "lock" ? "for no key update" : ""}`;
  const item = await tx.row<ItemRow>(sql, [id]);
  if (!item) throw notFound("item", id);
  return item;
}

export function assertNotHeld(item: ItemRow): void {
  if (item.legal_hold)
    throw new LarderError("LEGAL_HOLD", "The item is under a legal hold. Lift it first.", { status: 409 });
}
