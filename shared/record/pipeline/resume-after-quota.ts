import { and, eq, isNull } from "drizzle-orm";
import type { Context } from "../../platform/context/context.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { jsonText } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { runRoom, storageRoom } from "../sources/quotas.ts";
import { retryItems } from "./retry.ts";

const BATCH = 500;

/** Sends items that were skipped for a quota on their way again, oldest first, as far as there is room now. */
export async function resumeOverQuota({ db, config }: Context, tenantId: string): Promise<void> {
  for (let more = true; more; ) {
    more = await db.tenant(tenantId, async (tx) => {
      const batch = await skipped(tx, "INTERPRETATION_QUOTA_EXCEEDED", Math.min(BATCH, await runRoom(tx, "read")));
      await retryItems(tx, config, batch, PRIORITY.bulk);
      return batch.length === BATCH;
    });
  }
  await db.tenant(tenantId, async (tx) => {
    let room = await storageRoom(tx);
    // Each refusal remembers its size, so that no site is asked again for what still cannot be kept.
    const fitting = (await skipped(tx, "STORAGE_QUOTA_EXCEEDED", 10 * BATCH)).filter(({ options }) => {
      const size = options.refused_bytes ?? 1;
      if (size > room) return false;
      room -= size;
      return true;
    });
    await retryItems(tx, config, fitting, PRIORITY.bulk);
  });
}

function skipped(tx: Tx, code: string, limit: number): Promise<ItemRow[]> {
  return tx
    .select()
    .from(items)
    .where(
      and(
        eq(items.stage, "skipped"),
        eq(jsonText(items.error, "code"), code),
        isNull(items.deleted_at),
        isNull(items.released_at),
      ),
    )
    .orderBy(items.id)
    .limit(limit);
}
