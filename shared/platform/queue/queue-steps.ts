// From waiting to queued, and back when the job is lost.

import { and, eq, gt, inArray, lte, sql } from "drizzle-orm";
import { given, givenRows } from "../db/bulk.ts";
import { newId } from "../db/ids.ts";
import type { StepRow } from "../db/schema/steps.ts";
import { steps } from "../db/schema/steps.ts";
import { anyOf, changed, NOW, STATEMENT_TIME, scalar, when } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import type { Lane } from "./lanes.ts";

export interface QueuedStep {
  id: string;
  job_id: string;
}

/** The jobs of a queue that are queued or running. */
export function findLiveJobs(
  tx: Tx,
  queue: string,
): Promise<Pick<StepRow, "job_id" | "lane" | "state" | "priority">[]> {
  return tx
    .selectDistinct({ job_id: steps.job_id, lane: steps.lane, state: steps.state, priority: steps.priority })
    .from(steps)
    .where(and(eq(steps.queue, queue), inArray(steps.state, ["queued", "running"])));
}

/** Makes a job of each lane's first due steps. */
export function queueDueSteps(tx: Tx, queue: string, lanes: Lane[], batchSize: number): Promise<QueuedStep[]> {
  const jobs = lanes.map(({ priority, tenant_id, lane }) => ({ priority, tenant_id, lane, job_id: newId() }));
  const first = tx
    .select({ id: steps.id })
    .from(steps)
    .where(
      and(
        eq(steps.state, "waiting"),
        eq(steps.queue, queue),
        eq(steps.priority, given(steps.priority)),
        eq(steps.tenant_id, given(steps.tenant_id)),
        eq(steps.lane, given(steps.lane)),
        lte(steps.due_at, STATEMENT_TIME),
      ),
    )
    .orderBy(steps.due_at)
    .limit(batchSize)
    .for("update", { skipLocked: true })
    .as("first");
  // It is used twice below, so Postgres runs it once.
  const due = tx.$with("due").as(
    tx
      .select({ id: first.id, job: given(steps.job_id).as("job") })
      .from(givenRows(steps, jobs))
      .crossJoinLateral(first),
  );
  const lanesJob = scalar(tx.select({ job: due.job }).from(due).where(eq(due.id, steps.id)));
  return (
    tx
      .with(due)
      .update(steps)
      // A step that has seen its worker die more than once goes in a job of its own, in case it is the cause.
      .set({ state: "queued", seen_at: NOW, job_id: when(gt(steps.crashes, 1), sql`gen_random_uuid()`, lanesJob) })
      .where(anyOf(steps.id, tx.select({ id: due.id }).from(due)))
      .returning({ id: steps.id, job_id: sql<string>`${steps.job_id}` })
  );
}

/** Always safe: should such a job turn up after all, it finds nothing to claim. */
export function unqueue(tx: Tx, queue: string, jobIds: string[]): Promise<number> {
  return changed(
    tx
      .update(steps)
      .set({ state: "waiting", job_id: null })
      .where(and(eq(steps.queue, queue), eq(steps.state, "queued"), anyOf(steps.job_id, jobIds))),
  );
}
