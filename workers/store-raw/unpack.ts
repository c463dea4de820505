import { Readable } from "node:stream";
import { and, eq, isNull } from "drizzle-orm";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import type { InnerFile } from "../../shared/formats/document.ts";
import { parsersOf } from "../../shared/formats/process-parsers.ts";
import { getBlob, readBlob } from "../../shared/platform/blobs/read.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { type SourceRow, sources } from "../../shared/platform/db/schema/blobs.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { runs } from "../../shared/platform/db/schema/runs.ts";
import { truthOf } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { eachStep, type Stage } from "../../shared/platform/queue/definition.ts";
import { finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { removeUnpacked } from "../../shared/record/items/attachments.ts";
import { addAttachment } from "../../shared/record/pipeline/add-attachment.ts";
import { addSkipped } from "../../shared/record/runs/run-progress.ts";
import { RUN_FOUND_FILES } from "../../shared/record/runs/run-view.ts";

/** Refusals that another attempt would meet again. The other files are still attached. */
const REFUSALS = ["TOO_LARGE", "TAKEN_DOWN", "LIMIT_EXCEEDED", "STORAGE_QUOTA_EXCEEDED"];

/** Makes attachments of the files inside the mail or PDF that an item shows. It runs here, as they pass through the spool. */
export function unpackStage(context: Context): Stage {
  return {
    kind: "unpack",
    concurrency: 2,
    batchSize: 1,
    backoffMs: [1000, 10_000, 60_000, 600_000, 3_600_000, 6 * 3_600_000],
    run: eachStep((step) => unpackItem(context, step)),
    async fail(tx, step, reason) {
      const shown = await findShown(tx, step.subject_id);
      if (shown) await addSkipped(tx, shown.runId, [`The files inside were not attached: ${reason.message}`]);
    },
  };
}

async function unpackItem(context: Context, step: Step): Promise<void> {
  const { tenant_id: tenantId, subject_id: itemId } = step;
  const shown = await context.db.tenant(tenantId, (tx) => findShown(tx, itemId));
  if (!shown) return finishStep(context, step, async () => {});
  const unpackedFrom = shown.source.content_hash;
  const refused: string[] = [];
  for (const { bytes, filename, declaredType = null } of shown.hasFiles ? await filesIn(context, shown.source) : []) {
    step.signal.throwIfAborted();
    try {
      const file = { body: Readable.from([bytes]), declaredType, unpackedFrom };
      await addAttachment(context, tenantId, itemId, file, () => ({ filename }));
    } catch (error) {
      if (!(error instanceof LarderError) || !REFUSALS.includes(error.code)) throw error;
      refused.push(`${filename} was not attached: ${error.message}`);
    }
  }
  await finishStep(context, step, async (tx) => {
    await removeUnpacked(tx, itemId, unpackedFrom);
    await addSkipped(tx, shown.runId, refused);
  });
}

async function findShown(
  tx: Tx,
  itemId: string,
): Promise<{ runId: string; hasFiles: boolean; source: SourceRow } | undefined> {
  const [shown] = await tx
    .select({ runId: runs.id, hasFiles: truthOf(RUN_FOUND_FILES), source: sources })
    .from(items)
    .innerJoin(runs, eq(runs.id, items.run_id))
    .innerJoin(sources, eq(sources.id, runs.source_id))
    .where(
      and(
        eq(items.id, itemId),
        isNull(items.deleted_at),
        isNull(items.released_at),
        isNull(sources.storage_deleted_at),
      ),
    );
  return shown;
}

async function filesIn(context: Context, source: SourceRow): Promise<InnerFile[]> {
  const { blob_id: blobId, mime, declared_type: declaredType } = source;
  // The run of a sample says already that the rest was not kept.
  if (blobId === null || source.raw_store_mode !== "full") return [];
  const bytes = await readBlob(context, await context.db.tenant(source.tenant_id, (tx) => getBlob(tx, blobId)));
  return parsersOf(context).unpack({ content: { bytes }, mime, declaredType });
}
