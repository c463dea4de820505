import { eq } from "drizzle-orm";
import type { Reason } from "../../base/errors/larder-error.ts";
import { storableJson } from "../../base/text/storable.ts";
import { newId } from "../../platform/db/ids.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { NOW, one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { emitEvents } from "../events/emit.ts";
import { findNeedingEntry, hasEntryText, requestEntries } from "../items/feed-entry.ts";
import type { FetchFacts } from "./record-captures.ts";

const BY_POLICY = new Set([
  "ROBOTS_DISALLOWED",
  "HOST_NOT_ALLOWED",
  "PRIVATE_ADDRESS",
  "TAKEN_DOWN",
  "STORAGE_QUOTA_EXCEEDED",
  "CANCELLED",
]);

/** The operator's own refusals, which a feed's entry must not hide. */
const isOwnRefusal = (code: string): boolean => BY_POLICY.has(code) && code !== "ROBOTS_DISALLOWED";

/** Records a fetch that finally brought nothing to keep. A page that has gone leaves its stored capture in place. */
export async function recordFailedFetch(
  tx: Tx,
  itemId: string,
  reason: Reason & { details?: Record<string, unknown> | undefined },
  facts: FetchFacts = {},
): Promise<void> {
  const item = await one(tx.select().from(items).where(eq(items.id, itemId)).for("no key update"));
  const error = storableJson({ code: reason.code, message: reason.message });
  const captureId = newId();
  await tx
    .insert(captures)
    .values({ ...storableJson(facts), id: captureId, item_id: itemId, fetch_error: `${error.code}: ${error.message}` });
  const needingEntry = await findNeedingEntry(tx, hasEntryText(item) && !isOwnRefusal(error.code) ? [itemId] : []);
  await requestEntries(tx, needingEntry);
  if (item.latest_source_id !== null && item.stage !== "queued") {
    await emitEvents(tx, [{ type: "item.refetch_failed", itemId, data: { code: error.code, capture_id: captureId } }]);
    return;
  }
  if (needingEntry.size > 0) return;
  const stage = BY_POLICY.has(error.code) ? "skipped" : "failed";
  const refusedBytes = reason.details?.bytes;
  await tx
    .update(items)
    .set({
      stage,
      error,
      stage_since: NOW,
      ...(typeof refusedBytes === "number" && { options: { ...item.options, refused_bytes: refusedBytes } }),
      ...(item.run_id === null && { capture_id: captureId }),
    })
    .where(eq(items.id, itemId));
  await emitEvents(tx, [{ type: `item.${stage}`, itemId, data: { status: item.status, code: error.code } }]);
}
