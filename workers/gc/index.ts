import { codeOf, messageOf, reasonOf } from "../../shared/base/errors/larder-error.ts";
import { Postpone } from "../../shared/base/errors/step-errors.ts";
import { removalRetryMs } from "../../shared/custody/retention/mark-blobs.ts";
import { findMarked, removeMarked } from "../../shared/custody/retention/remove-blobs.ts";
import { assertOwnStore } from "../../shared/custody/retention/store-owner.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { WorkerDefinition } from "../../shared/platform/queue/definition.ts";
import { finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { recordNextTurn, TIMED_JOBS, type TimedJob } from "./timed-jobs.ts";

/** A step's subject is a timed job, or a tenant whose marked blobs are still to be removed. */
const gc: WorkerDefinition = async (context) => {
  const { db, config, log } = context;
  const timedJobOf = (step: Step): TimedJob | undefined => TIMED_JOBS.find(({ id }) => id === step.subject_id);
  await db.system(async (tx) => {
    for (const job of TIMED_JOBS) await recordNextTurn(tx, config, job);
  });
  // This claims a new store, and logs a wrong one at once. It is not awaited, so a store that is down delays nothing.
  const claiming = assertOwnStore(context).catch((error) => {
    log[codeOf(error) === "FOREIGN_STORE" ? "error" : "warn"](
      { error: messageOf(error) },
      "could not claim the blob store",
    );
  });
  return {
    stop: () => claiming,
    stages: [
      {
        kind: "gc",
        // So that a long scrub holds up neither collection nor a takedown's deletes.
        concurrency: 3,
        batchSize: 1,
        backoffMs: [60_000, 600_000, 3_600_000],
        async run({ steps, attempt, draining }) {
          for (const step of steps) {
            const job = timedJobOf(step);
            await attempt(step, () =>
              job ? runTimedJob(context, step, job, draining) : removeLeftovers(context, step),
            );
          }
        },
        async fail(tx, step, reason) {
          const job = timedJobOf(step);
          step.log.error({ reason }, `${job?.name ?? "removing blobs"} failed, and waits for the next night`);
          if (job) await recordNextTurn(tx, config, job);
        },
      },
    ],
  };
};

async function runTimedJob(context: Context, step: Step, job: TimedJob, draining: AbortSignal): Promise<void> {
  const figures = await job.run(context, AbortSignal.any([step.signal, draining])).catch((error) => {
    throw draining.aborted ? new Postpone("STOPPING", "Larder is stopping. It goes on at the next start.", 0) : error;
  });
  await finishStep(context, step, (tx) => recordNextTurn(tx, context.config, job));
  step.log.info(figures, `${job.name} is done`);
}

/** Never gives up: what a takedown or purge promised to delete stays due until it is gone. */
async function removeLeftovers(context: Context, step: Step): Promise<void> {
  const marked = await context.db.tenant(step.tenant_id, findMarked);
  if (marked.length > 0) {
    const failure = await assertOwnStore(context)
      .then(async () => (await removeMarked(context, step.tenant_id, marked)).errors[0])
      .catch(reasonOf);
    if (failure) throw new Postpone(failure.code, failure.message, removalRetryMs(context.config));
  }
  await finishStep(context, step, async () => {});
}

export default gc;
