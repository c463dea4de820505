import type { SQL } from "drizzle-orm";
import { and, eq, lt, not } from "drizzle-orm";
import type { Reason } from "../../base/errors/larder-error.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import type { Logger } from "../../base/log/logger.ts";
import type { Context } from "../context/context.ts";
import { isAmong } from "../db/bulk.ts";
import type { TxOptions } from "../db/database.ts";
import { NIL_ID } from "../db/ids.ts";
import type { StepRow } from "../db/schema/steps.ts";
import { steps } from "../db/schema/steps.ts";
import { ago, anyOf, changed, fromNow, NOW, plus, valuesOf } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import { wakeQueues } from "./record-steps.ts";

export class ClaimLost extends LarderError {
  constructor() {
    super("CLAIM_LOST", "The step was cancelled or given to another worker.");
  }
}

/** A step that this process has claimed. */
export interface Step extends StepRow {
  job_id: string;
  log: Logger;
  /** Aborted when the claim is lost, or when a shutdown cannot wait any longer. */
  signal: AbortSignal;
}

/** A transaction as the step's tenant, or as the system for a step that has none. */
export function asTenantOf<T>(
  context: Pick<Context, "db">,
  step: Pick<Step, "tenant_id">,
  work: (tx: Tx) => PromiseLike<T>,
  options?: TxOptions,
): Promise<T> {
  return step.tenant_id === NIL_ID
    ? context.db.system(work, options)
    : context.db.tenant(step.tenant_id, work, options);
}

/** Matches those of the steps that are still running under the jobs that claimed them. */
function stillClaimed(claimed: Step[]): SQL | undefined {
  return and(isAmong(steps, ["id", "job_id"], claimed), eq(steps.state, "running"));
}

/** The attempt is counted here, before the work, so that a death is counted too. */
export function claimSteps(tx: Tx, jobId: string, stepIds: string[]): Promise<StepRow[]> {
  return tx
    .update(steps)
    .set({ state: "running", attempts: plus(steps.attempts, 1), seen_at: NOW })
    .where(and(anyOf(steps.id, stepIds), eq(steps.job_id, jobId), eq(steps.state, "queued")))
    .returning();
}

/** For a commit in the middle of a step. Throws unless every claim stands, and keeps them until the commit. */
export async function assertClaims(tx: Tx, claimed: Step[]): Promise<void> {
  const standing = await tx.select({ id: steps.id }).from(steps).where(stillClaimed(claimed)).for("update");
  if (standing.length !== claimed.length) throw new ClaimLost();
}

/**
 * Ends the steps, in the transaction that commits their results. A worker that lost its claim cannot commit: this
 * throws unless every claim stands. Record the subject's next step of the same kind after it, not before.
 */
export async function finishSteps(tx: Tx, claimed: Step[]): Promise<void> {
  if (claimed.length === 0) return;
  const finished = await changed(tx.delete(steps).where(and(stillClaimed(claimed), not(steps.again))));
  if (finished === claimed.length) return;
  const askedAgain = await tx
    .update(steps)
    .set({ state: "waiting", job_id: null, again: false, attempts: 0, crashes: 0, reason: null, due_at: NOW })
    .where(stillClaimed(claimed))
    .returning({ queue: steps.queue });
  if (finished + askedAgain.length !== claimed.length) throw new ClaimLost();
  await wakeQueues(tx, askedAgain);
}

/** The usual end of a handler: one transaction that checks the claim, ends the step and commits its result. */
export function finishStep<T>(context: Context, step: Step, commit: (tx: Tx) => PromiseLike<T>): Promise<T> {
  return asTenantOf(context, step, async (tx) => {
    await finishSteps(tx, [step]);
    return commit(tx);
  });
}

export interface Deferral {
  delayMs: number;
  reason: StepRow["reason"];
  /** False gives the attempt back. */
  spent: boolean;
}

/** Puts steps back to wait. Those whose claim has gone, or that have finished, are left alone. */
export async function deferSteps(tx: Tx, claimed: Step[], { delayMs, reason, spent }: Deferral): Promise<void> {
  const deferred = await tx
    .update(steps)
    .set({
      state: "waiting",
      job_id: null,
      again: false,
      ...(!spent && { attempts: plus(steps.attempts, -1) }),
      // With no delay a step keeps its place in the queue.
      ...(delayMs > 0 && { due_at: fromNow(delayMs) }),
      ...(reason && { reason }),
    })
    .where(stillClaimed(claimed))
    .returning({ queue: steps.queue });
  await wakeQueues(tx, deferred);
}

interface Move extends Partial<Pick<StepRow, "kind" | "lane" | "attempts">> {
  queue: string;
  reason: StepRow["reason"];
  /** Null parks the step until something resumes it. */
  delayMs: number | null;
}

/** Hands a claimed step to another queue. Throws if the claim is lost. */
export async function moveStep(tx: Tx, step: Step, { delayMs, ...move }: Move): Promise<void> {
  const moved = await tx
    .update(steps)
    .set({
      ...move,
      state: delayMs === null ? "parked" : "waiting",
      job_id: null,
      again: false,
      // With no delay a step keeps its place in the queue.
      ...(delayMs !== 0 && { due_at: fromNow(delayMs ?? 0) }),
    })
    .where(stillClaimed([step]))
    .returning({ queue: steps.queue });
  if (moved.length === 0) throw new ClaimLost();
  if (delayMs !== null) await wakeQueues(tx, moved);
}

/** Brings back a step that this transaction has just finished, parked in another queue. */
export async function parkFinishedStep(
  tx: Tx,
  step: Step,
  move: Pick<StepRow, "kind" | "queue" | "reason">,
): Promise<void> {
  const { id, subject_id, priority, attempts } = step;
  await tx.insert(steps).values({ id, subject_id, priority, attempts, ...move, state: "parked" });
}

/** Shows that this process is still at work. Returns the ids of the steps whose claims stand. */
export async function renewClaims(tx: Tx, claimed: Step[]): Promise<string[]> {
  const standing = () => tx.select({ id: steps.id }).from(steps).where(stillClaimed(claimed));
  // A row that is locked is being finished. Waiting for it could deadlock with that transaction.
  await tx
    .update(steps)
    .set({ seen_at: NOW })
    .where(anyOf(steps.id, standing().for("update", { skipLocked: true })));
  return valuesOf(standing());
}

const WORKER_LOST: Reason = { code: "WORKER_LOST", message: "Its worker stopped answering, so another will take it." };

/** Voids the claims that have not been renewed for a whole lease, and makes their steps due again. Returns how many. */
export async function reclaimSteps(tx: Tx, leaseMs: number): Promise<number> {
  const lapsed = tx
    .select({ id: steps.id })
    .from(steps)
    .where(and(eq(steps.state, "running"), lt(steps.seen_at, ago(leaseMs))))
    .for("update", { skipLocked: true });
  const reclaimed = await tx
    .update(steps)
    .set({
      state: "waiting",
      job_id: null,
      again: false,
      attempts: plus(steps.attempts, -1),
      crashes: plus(steps.crashes, 1),
      reason: WORKER_LOST,
    })
    .where(anyOf(steps.id, lapsed))
    .returning({ queue: steps.queue });
  await wakeQueues(tx, reclaimed);
  return reclaimed.length;
}
