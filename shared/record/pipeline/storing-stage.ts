import { and, eq, gt, or } from "drizzle-orm";
import { type Reason, reasonOf } from "../../base/errors/larder-error.ts";
import { Postpone } from "../../base/errors/step-errors.ts";
import { storableJson } from "../../base/text/storable.ts";
import { markUploadFailed } from "../../platform/blobs/reserve.ts";
import type { Context } from "../../platform/context/context.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { anyOf, jsonText, NOW } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { queueName } from "../../platform/queue/catalogue.ts";
import type { Stage } from "../../platform/queue/definition.ts";
import { resumeSteps } from "../../platform/queue/record-steps.ts";
import { moveStep, parkFinishedStep, type Step } from "../../platform/queue/step.ts";
import { sourcesOfBlobs } from "../sources/original.ts";
import { blobsOfFiles } from "./lost-files.ts";
import { settleSources } from "./settle.ts";
import { storeSpooled } from "./store-spooled.ts";

/** store-raw makes the first attempt at a spool file, and upload-retry all the others. Neither ever gives a file up. */
export function storingStage(context: Context, kind: "store-raw" | "upload-retry"): Stage {
  const retryQueue = queueName("upload-retry", context.spool.id);

  async function retryLater(tx: Tx, step: Step, reason: Reason): Promise<void> {
    const delayMs = context.config.storage.uploadBackoffMs[step.attempts - 1] ?? null;
    await moveStep(tx, step, { kind: "upload-retry", queue: retryQueue, reason, delayMs });
    if (delayMs === null) await markFailed(tx, context, step.subject_id);
  }

  return {
    kind,
    concurrency: 2,
    batchSize: 64,
    // `retryLater` keeps the timetable, and parks the step when it runs out.
    backoffMs: [5000, 30_000, 120_000],
    async run({ steps, attempt }) {
      const tenantId = (steps[0] as Step).tenant_id;
      const errors = await storeSpooled(
        context,
        tenantId,
        steps.map((step) => step.subject_id),
      );
      for (const step of steps) {
        await attempt(step, async () => {
          if (!errors.has(step.subject_id)) return;
          const error = errors.get(step.subject_id);
          if (error instanceof Postpone && error.code !== "STORE_UNAVAILABLE") throw error;
          const reason = storableJson(reasonOf(error));
          step.log.warn({ reason, attempts: step.attempts }, "could not store a blob; its spool file is kept");
          await context.db.tenant(tenantId, (tx) => retryLater(tx, step, reason));
        });
      }
      const recovered = steps.some((step) => step.reason?.code === "STORE_UNAVAILABLE" && !errors.has(step.subject_id));
      if (recovered) await context.db.system((tx) => resumeAfterOutage(tx, retryQueue));
    },
    async fail(tx, step, reason) {
      await parkFinishedStep(tx, step, { kind: "upload-retry", queue: retryQueue, reason });
      await markFailed(tx, context, step.subject_id);
    },
  };
}

async function markFailed(tx: Tx, context: Context, fileId: string): Promise<void> {
  const failed = await markUploadFailed(tx, blobsOfFiles([fileId]));
  await settleSources(tx, context.config, await sourcesOfBlobs(tx, failed));
}

/** The store is back, so nothing that failed for want of it need wait out its backoff. */
async function resumeAfterOutage(tx: Tx, queue: string): Promise<void> {
  const isHeldBack = or(eq(steps.state, "parked"), and(eq(steps.state, "waiting"), gt(steps.due_at, NOW)));
  const heldBack = tx
    .select({ id: steps.id })
    .from(steps)
    .where(and(eq(steps.queue, queue), isHeldBack, eq(jsonText(steps.reason, "code"), "STORE_UNAVAILABLE")))
    .for("update", { skipLocked: true });
  await resumeSteps(tx, anyOf(steps.id, heldBack));
}
