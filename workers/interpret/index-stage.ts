import { eq } from "drizzle-orm";
import { codeOf } from "../../shared/base/errors/larder-error.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { attachments } from "../../shared/platform/db/schema/attachments.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { valuesOf } from "../../shared/platform/db/sql.ts";
import { eachStep, type Stage } from "../../shared/platform/queue/definition.ts";
import { asTenantOf, finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { lockItemEvenIfDeleted } from "../../shared/record/items/get-item.ts";
import { withoutPassages, writePassages } from "../../shared/record/passages/vectors.ts";
import { findUnindexed, indexAttachment } from "../../shared/record/search/attachment-entries.ts";
import { indexItems, offerTexts } from "../../shared/record/search/entries.ts";
import { reindexNext } from "../../shared/record/search/reindex.ts";
import { readRunArtifact } from "./run-artifacts.ts";

/** Indexes an item's attachments, and text that it came to show while that was only in the blob store. */
export function indexStage(context: Context): Stage {
  return {
    kind: "index",
    concurrency: 2,
    batchSize: 4,
    backoffMs: [1000, 10_000, 60_000, 600_000, 3_600_000, 6 * 3_600_000],
    run: eachStep(async (step) => {
      if (step.subject_id === step.tenant_id) return finishStep(context, step, reindexNext);
      await indexPassages(context, step);
      await indexFromStore(context, step);
    }),
    fail: async (_tx, step, reason) => step.log.warn({ reason }, "an item's text could not be indexed"),
  };
}

async function indexPassages(context: Context, step: Step): Promise<void> {
  const [item] = await asTenantOf(context, step, (tx) => withoutPassages(tx, [{ id: step.subject_id }]));
  if (!item?.run_id) return;
  const { id, run_id } = item;
  const embedding = await readRunArtifact(context, { id: run_id, tenant_id: step.tenant_id }, "embedding");
  if (embedding) await asTenantOf(context, step, (tx) => writePassages(tx, id, run_id, embedding));
}

/** Undefined once the text has been collected. */
async function textOf(context: Context, step: Step, runId: string): Promise<string | undefined> {
  return readRunArtifact(context, { id: runId, tenant_id: step.tenant_id }, "text").catch((error) => {
    if (codeOf(error) === "BYTES_GONE") return undefined;
    throw error;
  });
}

async function indexFromStore(context: Context, step: Step): Promise<void> {
  const itemId = step.subject_id;
  const { runId, unindexed } = await asTenantOf(context, step, async (tx) => {
    const [runId] = await valuesOf(tx.select({ id: items.run_id }).from(items).where(eq(items.id, itemId)));
    return { runId, unindexed: await findUnindexed(tx, eq(attachments.item_id, itemId)) };
  });
  for (const attachment of unindexed) {
    const text = await textOf(context, step, attachment.run_id);
    if (text !== undefined) await asTenantOf(context, step, (tx) => indexAttachment(tx, attachment, text));
  }
  const text = runId ? await textOf(context, step, runId) : undefined;
  const texts = runId && text !== undefined ? [{ runId, text }] : [];
  await finishStep(context, step, async (tx) => {
    await lockItemEvenIfDeleted(tx, step.subject_id);
    offerTexts(tx, texts);
    await indexItems(tx, [step.subject_id]);
  });
}
