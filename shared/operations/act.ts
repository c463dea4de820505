import type { Principal } from "../access/principal.ts";
import { recordAudit } from "../platform/audit.ts";
import type { Context } from "../platform/context/context.ts";
import type { ItemRow } from "../platform/db/schema/items.ts";
import { PRIORITY } from "../platform/queue/catalogue.ts";
import { retryItems } from "../record/pipeline/retry.ts";
import { cancelItems } from "./cancel.ts";
import { type FailureFilter, failedItemIds } from "./failures.ts";

const BATCH = 250;

/** Retries or cancels every failure that matches now, in short transactions. Returns how many items that was. */
export async function actOnFailures(
  { db, config }: Context,
  { tenantId, actor }: Principal,
  action: "retry" | "cancel",
  filter: FailureFilter,
): Promise<number> {
  const ids = await db.tenant(tenantId, async (tx) => {
    const { state, code } = filter;
    await recordAudit(tx, actor, [{ action: `failures.${action}`, details: { state, code } }]);
    return failedItemIds(tx, filter);
  });
  let count = 0;
  for (let at = 0; at < ids.length; at += BATCH) {
    count += await db.tenant(tenantId, async (tx) => {
      const items = await tx.rows<ItemRow>(
        "select * from items where id = any($1) and deleted_at is null and error->>'code' is distinct from 'TAKEN_DOWN'",
        [ids.slice(at, at + BATCH)],
      );
      if (action === "cancel") return cancelItems(tx, config, items);
      const retriable = items.filter((item) => item.stage !== "ready" && (item.url !== null || hasBytes(item)));
      await retryItems(tx, config, retriable, PRIORITY.bulk);
      return retriable.length;
    });
  }
  return count;
}

function hasBytes(item: ItemRow): boolean {
  return item.released_at === null && item.error?.code !== "SPOOL_LOST";
}
