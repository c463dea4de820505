import { and, eq, inArray, sql } from "drizzle-orm";
import type { Config } from "../base/config/config.ts";
import type { ItemRow } from "../platform/db/schema/items.ts";
import { items } from "../platform/db/schema/items.ts";
import { anyOf, jsonb } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { hasStopped } from "../record/items/expiry.ts";
import { reviewItem } from "../record/pipeline/review.ts";

// Items that are added with `approve`. Nobody has checked their fields, so these approvals are no labels.

/** Approves the pending ones among the items: at once, or for a URL, when it has been captured and read. */
export async function approveWhenCaptured(tx: Tx, config: Config, actor: string, ids: string[]): Promise<void> {
  const marked = await tx
    .update(items)
    .set({ options: sql`${items.options} || ${jsonb({ approve_as: actor })}` })
    .where(and(anyOf(items.id, ids), inArray(items.status, ["pending", "expired"])))
    .returning();
  for (const item of marked) await approveIfAsked(tx, config, item);
}

/** The item is locked. A decision that a person made meanwhile stands. */
export async function approveIfAsked(tx: Tx, config: Config, item: ItemRow): Promise<void> {
  const { approve_as, ...options } = item.options;
  if (approve_as === undefined || item.latest_source_id === null || item.released_at !== null) return;
  // An approval pins the item, so it waits for the result that is to be pinned. An upload has only one.
  if (item.url !== null && !hasStopped(item.stage)) return;
  await tx.update(items).set({ options }).where(eq(items.id, item.id));
  if (item.status !== "pending" || item.deleted_at !== null) return;
  await reviewItem(tx, config, approve_as, item.id, { decision: "approve", cause: { unseen: true } });
}
