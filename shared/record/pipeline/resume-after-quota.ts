import type { Context } from "../../platform/context/context.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { runRoom, storageRoom } from "../sources/quotas.ts";
import { retryItems } from "./retry.ts";

const BATCH = 500;

/** Sends items that were skipped for a quota on their way again, oldest first, as far as there is room now. */
export async function resumeOverQuota({ db, config }: Context, tenantId: string): Promise<void> {
  for (let more = true; more; ) {
    more = await db.tenant(tenantId, async (tx) => {
      const items = await skipped(tx, "INTERPRETATION_QUOTA_EXCEEDED", Math.min(BATCH, await runRoom(tx)));
      await retryItems(tx, config, items, PRIORITY.bulk);
      return items.length === BATCH;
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
  return tx.rows<ItemRow>(
    `select * from items where stage = 'skipped' and error->>'code' = $1 and deleted_at is null and released_at is null
     order by id limit $2`,
    [code, limit],
  );
}
