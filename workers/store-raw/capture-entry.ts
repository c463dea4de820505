import { and, eq, isNull } from "drizzle-orm";
import type { Reason } from "../../shared/base/errors/larder-error.ts";
import { codeOf } from "../../shared/base/errors/larder-error.ts";
import { GiveUp } from "../../shared/base/errors/step-errors.ts";
import { FEED_ENTRY } from "../../shared/base/mime/types.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { ItemRow } from "../../shared/platform/db/schema/items.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import type { Stage } from "../../shared/platform/queue/definition.ts";
import { eachStep } from "../../shared/platform/queue/definition.ts";
import type { Step } from "../../shared/platform/queue/step.ts";
import { asTenantOf, finishStep, finishSteps } from "../../shared/platform/queue/step.ts";
import { findArtifact, readArtifact } from "../../shared/record/artifacts/read.ts";
import { ENTRY_ARTIFACT, findNeedingEntry } from "../../shared/record/items/feed-entry.ts";
import { receiveFile } from "../../shared/record/pipeline/receive-file.ts";
import { recordCaptures } from "../../shared/record/pipeline/record-captures.ts";
import { recordFailedFetch } from "../../shared/record/pipeline/record-failure.ts";
import { settleItems } from "../../shared/record/pipeline/settle.ts";

/** Makes a capture of an item's feed entry, which is then stored and read like any other. */
export function captureEntryStage(context: Context): Stage {
  return {
    kind: "feed-entry",
    concurrency: 2,
    batchSize: 16,
    backoffMs: [1000, 10_000, 60_000, 600_000],
    run: eachStep((step) => captureEntry(context, step)),
    fail: (tx, step, reason) => giveUpEntry(tx, context, step.subject_id, reason),
  };
}

async function captureEntry(context: Context, step: Step): Promise<void> {
  const itemId = step.subject_id;
  const found = await asTenantOf(context, step, async (tx) => {
    const item = await findHolding(tx, itemId);
    return item && { item, artifact: await findArtifact(tx, { item_id: itemId }, ENTRY_ARTIFACT) };
  });
  if (!found) return finishStep(context, step, async () => {});
  const { item, artifact } = found;
  if (!artifact) throw new GiveUp("BYTES_GONE", "The feed's entry was not kept, or has been deleted.");
  const url = item.url === null ? null : new URL(item.url);
  const facts = { declared_type: FEED_ENTRY, final_url: url && url.origin + url.pathname + url.search };
  const urlHashes = item.url_hash ? [item.url_hash] : [];
  const taking = { declaredType: FEED_ENTRY, priority: item.priority, urlHashes };
  const bytes = await readArtifact(context, artifact);
  await receiveFile(context, step.tenant_id, [bytes], taking, async (tx, { source }) => {
    await finishSteps(tx, [step]);
    // The page may have arrived meanwhile, or the item's retention ended.
    if (!(await findHolding(tx, itemId, "lock"))) return;
    if ((await findNeedingEntry(tx, [itemId])).size === 0) return settleItems(tx, context.config, [itemId]);
    await recordCaptures(tx, context, [{ itemId, sourceId: source.id, facts }]);
  }).catch((error) => {
    const isRefusal = ["TAKEN_DOWN", "STORAGE_QUOTA_EXCEEDED"].includes(codeOf(error) ?? "");
    throw isRefusal ? new GiveUp(error.code, error.message) : error;
  });
}

async function findHolding(tx: Tx, id: string, lock?: "lock"): Promise<ItemRow | undefined> {
  const query = tx
    .select()
    .from(items)
    .where(and(eq(items.id, id), isNull(items.released_at)));
  return (await (lock ? query.for("no key update") : query))[0];
}

/** The item goes on as if its entry had no text. One that has nothing else keeps it, for a retry once there is room. */
async function giveUpEntry(tx: Tx, { config }: Context, itemId: string, reason: Reason): Promise<void> {
  const item = await findHolding(tx, itemId, "lock");
  if (!item?.options.entry) return;
  if (item.latest_source_id !== null || reason.code !== "STORAGE_QUOTA_EXCEEDED") {
    const options = { ...item.options, entry: { ...item.options.entry, text_bytes: 0 } };
    await tx.update(items).set({ options }).where(eq(items.id, itemId));
  }
  await (item.latest_source_id === null ? recordFailedFetch(tx, itemId, reason) : settleItems(tx, config, [itemId]));
}
