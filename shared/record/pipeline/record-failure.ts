import type { Reason } from "../../base/errors/larder-error.ts";
import { storableJson } from "../../base/text/storable.ts";
import { newId } from "../../platform/db/ids.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { emitEvents } from "../events/emit.ts";
import type { FetchFacts } from "./record-captures.ts";

const BY_POLICY = new Set([
  "ROBOTS_DISALLOWED",
  "HOST_NOT_ALLOWED",
  "PRIVATE_ADDRESS",
  "TAKEN_DOWN",
  "STORAGE_QUOTA_EXCEEDED",
  "CANCELLED",
]);

/** Records a fetch that finally brought nothing to keep. A page that has gone leaves its stored capture in place. */
export async function recordFailedFetch(
  tx: Tx,
  itemId: string,
  reason: Reason & { details?: Record<string, unknown> | undefined },
  facts: FetchFacts = {},
): Promise<void> {
  const item = await tx.one<ItemRow>("select * from items where id = $1 for no key update", [itemId]);
  const error = storableJson({ code: reason.code, message: reason.message });
  const captureId = newId();
  await tx.insertRaw("captures", [
    { ...storableJson(facts), id: captureId, item_id: itemId, fetch_error: `${error.code}: ${error.message}` },
  ]);
  if (item.latest_source_id !== null && item.stage !== "queued") {
    await emitEvents(tx, [{ type: "item.refetch_failed", itemId, data: { code: error.code, capture_id: captureId } }]);
    return;
  }
  const stage = BY_POLICY.has(error.code) ? "skipped" : "failed";
  await tx.run(
    `update items set stage = $2, error = $3, stage_since = now(), options = options || $5,
       capture_id = case when run_id is null then $4 else capture_id end where id = $1`,
    [itemId, stage, JSON.stringify(error), captureId, JSON.stringify({ refused_bytes: reason.details?.bytes })],
  );
  await emitEvents(tx, [{ type: `item.${stage}`, itemId, data: { status: item.status, code: error.code } }]);
}
