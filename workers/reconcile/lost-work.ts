import type { Context } from "../../shared/platform/context/context.ts";
import { openQueue, withTimeout } from "../../shared/platform/queue/bullmq.ts";
import { unqueue } from "../../shared/platform/queue/queue-steps.ts";
import { wakeQueues } from "../../shared/platform/queue/record-steps.ts";

const WORKER_LOST = { code: "WORKER_LOST", message: "Its worker stopped answering, so another will take it." };

/** A running step whose worker has been silent for a whole lease is due again, and that worker's claim is void. */
export async function reclaimSilentSteps({ db, config, log }: Context): Promise<void> {
  const reclaimed = await db.system(async (tx) => {
    const steps = await tx.rows<{ queue: string }>(
      `update steps set state = 'waiting', job_id = null, again = false, attempts = attempts - 1, crashes = crashes + 1, reason = $2
       where id in (select id from steps where state = 'running' and seen_at < now() - $1 * interval '1 ms' for update skip locked)
       returning queue`,
      [config.services.leaseMs, JSON.stringify(WORKER_LOST)],
    );
    await wakeQueues(tx, steps);
    return steps.length;
  });
  if (reclaimed > 0) log.warn({ steps: reclaimed }, "took steps back from a worker that stopped answering");
}

/** Finds steps whose job never reached the queue, was lost by it, or went to a worker that died before claiming it. */
export async function requeueLostJobs(context: Context): Promise<void> {
  const { db, config, log } = context;
  const { leaseMs, reconcileEveryMs } = config.services;
  const jobs = await db.system((tx) =>
    tx.rows<{ queue: string; job_id: string; overdue: boolean }>(
      `select distinct queue, job_id, seen_at < now() - $2 * interval '1 ms' as overdue from steps
       where state = 'queued' and seen_at < now() - $1 * interval '1 ms'`,
      [Math.min(reconcileEveryMs, 2000), leaseMs],
    ),
  );
  for (const { queue, job_id, overdue } of jobs) {
    const state = await withTimeout(openQueue(context, queue).getJobState(job_id));
    if (state === "waiting" || (state === "active" && !overdue)) continue;
    const steps = await db.system(async (tx) => {
      await wakeQueues(tx, [{ queue }]);
      return unqueue(tx, queue, [job_id]);
    });
    if (steps > 0) log.info({ queue, job_id, steps }, "queued a lost job again");
  }
}

/** Lets one blob in each spool that is out of retries try again. When it gets through, upload-retry wakes the rest. */
export async function probeStore({ db }: Context): Promise<void> {
  await db.system(async (tx) => {
    const probes = await tx.rows<{ queue: string }>(
      `update steps set state = 'waiting', due_at = now() where state = 'parked' and id in (
         select distinct on (queue) id from steps where state = 'parked' and kind = 'upload-retry'
           and queue in (select unnest(queues) from processes) order by queue, due_at)
       returning queue`,
    );
    await wakeQueues(tx, probes);
  });
}
