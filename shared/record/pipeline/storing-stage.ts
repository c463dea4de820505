import { type Reason, reasonOf } from "../../base/errors/larder-error.ts";
import { Postpone } from "../../base/errors/step-errors.ts";
import { storableJson } from "../../base/text/storable.ts";
import type { Context } from "../../platform/context/context.ts";
import type { StepRow } from "../../platform/db/schema/steps.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { queueName } from "../../platform/queue/catalogue.ts";
import type { Stage } from "../../platform/queue/definition.ts";
import { wakeQueues } from "../../platform/queue/record-steps.ts";
import { assertClaims, type Step } from "../../platform/queue/step.ts";
import { settleSources } from "./settle.ts";
import { storeSpooled } from "./store-spooled.ts";

/** store-raw makes the first attempt at a spool file, and upload-retry all the others. Neither ever gives a file up. */
export function storingStage(context: Context, kind: "store-raw" | "upload-retry"): Stage {
  const retryQueue = queueName("upload-retry", context.spool.id);

  async function retryLater(tx: Tx, step: Step, reason: Reason): Promise<void> {
    await assertClaims(tx, [step]);
    const delayMs = context.config.storage.uploadBackoffMs[step.attempts - 1];
    await tx.run(
      `update steps set kind = 'upload-retry', queue = $2, state = $3, job_id = null, reason = $4,
         due_at = now() + $5 * interval '1 ms' where id = $1`,
      [step.id, retryQueue, delayMs === undefined ? "parked" : "waiting", JSON.stringify(reason), delayMs ?? 0],
    );
    if (delayMs === undefined) await markFailed(tx, context, step.subject_id);
    else await wakeQueues(tx, [{ queue: retryQueue }]);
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
      if (recovered) await context.db.system((tx) => driveAgain(tx, retryQueue));
    },
    async fail(tx, step, reason) {
      const { id, subject_id, priority, attempts } = step;
      const parked = {
        id,
        kind: "upload-retry",
        subject_id,
        queue: retryQueue,
        priority,
        attempts,
        reason,
        state: "parked",
      };
      await tx.insertRaw("steps", [parked]);
      await markFailed(tx, context, subject_id);
    },
  };
}

async function markFailed(tx: Tx, context: Context, fileId: string): Promise<void> {
  const failed = await tx.ids(
    "update blobs set status = 'failed' where status = 'pending' and id = (select blob_id from spool_files where id = $1) returning id",
    [fileId],
  );
  await settleSources(tx, context.config, await tx.ids("select id from sources where blob_id = any($1)", [failed]));
}

/** The store is back, so nothing that failed for want of it need wait out its backoff. */
async function driveAgain(tx: Tx, queue: string): Promise<void> {
  const woken = await tx.rows<StepRow>(
    `update steps set state = 'waiting', due_at = now() where id in (
       select id from steps where queue = $1 and (state = 'parked' or state = 'waiting' and due_at > now())
         and reason->>'code' = 'STORE_UNAVAILABLE' for update skip locked)
     returning queue`,
    [queue],
  );
  await wakeQueues(tx, woken);
}
