import { and, eq, inArray, lt, sql } from "drizzle-orm";
import type { Context } from "../../shared/platform/context/context.ts";
import { processes, steps } from "../../shared/platform/db/schema/steps.ts";
import { ago, truthOf } from "../../shared/platform/db/sql.ts";
import { openQueue, withTimeout } from "../../shared/platform/queue/bullmq.ts";
import { unqueue } from "../../shared/platform/queue/queue-steps.ts";
import { resumeSteps, wakeQueues } from "../../shared/platform/queue/record-steps.ts";
import { reclaimSteps } from "../../shared/platform/queue/step.ts";

/** A running step whose worker has been silent for a whole lease is due again, and that worker's claim is void. */
export async function reclaimSilentSteps({ db, config, log }: Context): Promise<void> {
  const reclaimed = await db.system((tx) => reclaimSteps(tx, config.services.leaseMs));
  if (reclaimed > 0) log.warn({ steps: reclaimed }, "took steps back from a worker that stopped answering");
}

/** Finds steps whose job never reached the queue, was lost by it, or went to a worker that died before claiming it. */
export async function requeueLostJobs(context: Context): Promise<void> {
  const { db, config, log } = context;
  const { leaseMs, reconcileEveryMs } = config.services;
  const jobs = await db.system((tx) =>
    tx
      .selectDistinct({ queue: steps.queue, job_id: steps.job_id, overdue: truthOf(lt(steps.seen_at, ago(leaseMs))) })
      .from(steps)
      .where(and(eq(steps.state, "queued"), lt(steps.seen_at, ago(Math.min(reconcileEveryMs, 2000))))),
  );
  for (const { queue, job_id, overdue } of jobs) {
    if (job_id === null) continue;
    const state = await withTimeout((await openQueue(context, queue)).getJobState(job_id));
    if (state === "waiting" || (state === "active" && !overdue)) continue;
    const requeued = await db.system(async (tx) => {
      await wakeQueues(tx, [{ queue }]);
      return unqueue(tx, queue, [job_id]);
    });
    if (requeued > 0) log.info({ queue, job_id, steps: requeued }, "queued a lost job again");
  }
}

/** Lets one blob in each spool that is out of retries try again. When it gets through, upload-retry wakes the rest. */
export async function probeStore({ db }: Context): Promise<void> {
  await db.system((tx) => {
    const isParked = eq(steps.state, "parked");
    const workedQueues = tx.select({ queue: sql`unnest(${processes.queues})` }).from(processes);
    const probes = tx
      .selectDistinctOn([steps.queue], { id: steps.id })
      .from(steps)
      .where(and(isParked, eq(steps.kind, "upload-retry"), inArray(steps.queue, workedQueues)))
      .orderBy(steps.queue, steps.due_at);
    return resumeSteps(tx, and(isParked, inArray(steps.id, probes)));
  });
}
