import { and, eq, gt, not, sql } from "drizzle-orm";
import type { Database } from "../../platform/db/database.ts";
import { events } from "../../platform/db/schema/events.ts";
import { items } from "../../platform/db/schema/items.ts";
import { anyOf, hasRowByIndex, jsonText, NOW, valuesOf } from "../../platform/db/sql.ts";
import { emitEvents } from "../../record/events/emit.ts";
import { EXPIRES_SOON } from "../../record/items/expiry.ts";
import { inBatches } from "./batches.ts";

const BATCH = 500;

/** Emits `item.expiring` once for each retention period that ends within 14 days. */
export async function warnOfExpiry(db: Database, tenantId: string): Promise<void> {
  const wasWarned = hasRowByIndex(
    events,
    eq(events.item_id, items.id),
    eq(events.type, "item.expiring"),
    sql`(${jsonText(events.data, "expires_at")})::timestamptz = date_trunc('milliseconds', ${items.expires_at})`,
  );
  const isUnwarned = and(EXPIRES_SOON, gt(items.expires_at, NOW), not(wasWarned));
  const ids = await db.tenant(tenantId, (tx) => valuesOf(tx.select({ id: items.id }).from(items).where(isUnwarned)));
  for (const batch of inBatches(ids, BATCH)) {
    await db.tenant(tenantId, async (tx) => {
      // Several collections may run at once.
      await tx.lock("expiry warnings");
      const due = await tx
        .select({ id: items.id, status: items.status, expires_at: items.expires_at })
        .from(items)
        .where(and(anyOf(items.id, batch), isUnwarned));
      await emitEvents(
        tx,
        due.map(({ id, ...data }) => ({ type: "item.expiring", itemId: id, data })),
      );
    });
  }
}
