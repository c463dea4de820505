import { eq } from "drizzle-orm";
import { codeOf } from "../../shared/base/errors/larder-error.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { valuesOf } from "../../shared/platform/db/sql.ts";
import { eachStep, type Stage } from "../../shared/platform/queue/definition.ts";
import { finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { findArtifact, readArtifact } from "../../shared/record/artifacts/read.ts";
import { lockItemEvenIfDeleted } from "../../shared/record/items/get-item.ts";
import { indexItems, offerTexts } from "../../shared/record/search/entries.ts";

/** Indexes text that an item came to show while it was only in the blob store, as after a promotion or an import. */
export function indexStage(context: Context): Stage {
  return {
    kind: "index",
    concurrency: 2,
    batchSize: 4,
    backoffMs: [1000, 10_000, 60_000, 600_000, 3_600_000, 6 * 3_600_000],
    run: eachStep((step) => indexFromStore(context, step)),
    fail: async (_tx, step, reason) => step.log.warn({ reason }, "an item's text could not be indexed"),
  };
}

async function indexFromStore(context: Context, step: Step): Promise<void> {
  const artifact = await context.db.tenant(step.tenant_id, async (tx) => {
    const [runId] = await valuesOf(tx.select({ id: items.run_id }).from(items).where(eq(items.id, step.subject_id)));
    if (!runId) return undefined;
    return findArtifact(tx, { run_id: runId }, "text").catch((error) => {
      if (codeOf(error) === "BYTES_GONE") return undefined;
      throw error;
    });
  });
  const texts = artifact
    ? [{ runId: artifact.run_id ?? "", text: (await readArtifact(context, artifact)).toString() }]
    : [];
  await finishStep(context, step, async (tx) => {
    await lockItemEvenIfDeleted(tx, step.subject_id);
    offerTexts(tx, texts);
    await indexItems(tx, [step.subject_id]);
  });
}
