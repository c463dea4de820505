import { and, isNull } from "drizzle-orm";
import type { Principal } from "../access/principal.ts";
import { recordAudit } from "../platform/audit.ts";
import type { Context } from "../platform/context/context.ts";
import type { ItemRow } from "../platform/db/schema/items.ts";
import { items } from "../platform/db/schema/items.ts";
import { anyOf, isDistinct, jsonText } from "../platform/db/sql.ts";
import { PRIORITY } from "../platform/queue/catalogue.ts";
import { cancelItems } from "../record/pipeline/cancel.ts";
import { retryItems } from "../record/pipeline/retry.ts";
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
      const batch = await tx
        .select()
        .from(items)
        .where(
          and(
            anyOf(items.id, ids.slice(at, at + BATCH)),
            isNull(items.deleted_at),
            isDistinct(jsonText(items.error, "code"), "TAKEN_DOWN"),
          ),
        );
      if (action === "cancel") return cancelItems(tx, config, batch);
      const retriable = batch.filter((item) => item.stage !== "ready" && (item.url !== null || hasBytes(item)));
      await retryItems(tx, config, retriable, PRIORITY.bulk);
      return retriable.length;
    });
  }
  return count;
}

function hasBytes(item: ItemRow): boolean {
  return item.released_at === null && item.error?.code !== "SPOOL_LOST";
}
