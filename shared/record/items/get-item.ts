import type { SQL } from "drizzle-orm";
import { and, eq, isNull } from "drizzle-orm";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { isDistinct, jsonText } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

/** A deleted item is not found. */
export async function getItem(tx: Tx, id: string, lock: "lock" | "read" = "read"): Promise<ItemRow> {
  const query = tx
    .select()
    .from(items)
    .where(and(eq(items.id, id), isNull(items.deleted_at)));
  const [item] = await (lock === "lock" ? query.for("no key update") : query);
  if (!item) throw notFound("item", id);
  return item;
}

export async function lockItemEvenIfDeleted(tx: Tx, id: string): Promise<ItemRow | undefined> {
  const [item] = await tx.select().from(items).where(eq(items.id, id)).for("no key update");
  return item;
}

/** A condition on `items`. */
export const NOT_TAKEN_DOWN: SQL<boolean> = isDistinct(jsonText(items.error, "code"), "TAKEN_DOWN");

export function assertNotHeld(item: ItemRow): void {
  if (item.legal_hold)
    throw new LarderError("LEGAL_HOLD", "The item is under a legal hold. Lift it first.", { status: 409 });
}
