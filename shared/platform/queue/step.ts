import { LarderError } from "../../base/errors/larder-error.ts";
import type { Logger } from "../../base/log/logger.ts";
import type { Context } from "../context/context.ts";
import type { TxOptions } from "../db/database.ts";
import { NIL_ID } from "../db/ids.ts";
import type { StepRow } from "../db/schema/steps.ts";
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
  context: Context,
  step: Pick<Step, "tenant_id">,
  work: (tx: Tx) => Promise<T>,
  options?: TxOptions,
): Promise<T> {
  return step.tenant_id === NIL_ID
    ? context.db.system(work, options)
    : context.db.tenant(step.tenant_id, work, options);
}

const OWN = "id = any($1) and state = 'running' and (id, job_id) in (select * from unnest($1::uuid[], $2::uuid[]))";

function claimsOf(steps: Step[]): unknown[] {
  return [steps.map((step) => step.id), steps.map((step) => step.job_id)];
}

/** For a commit in the middle of a step. Throws unless every claim stands, and keeps them until the commit. */
export async function assertClaims(tx: Tx, steps: Step[]): Promise<void> {
  if ((await tx.run(`select from steps where ${OWN} for update`, claimsOf(steps))) !== steps.length) {
    throw new ClaimLost();
  }
}

/**
 * Ends the steps, in the transaction that commits their results. A worker that lost its claim cannot commit: this
 * throws unless every claim stands. Record the subject's next step of the same kind after it, not before.
 */
export async function finishSteps(tx: Tx, steps: Step[]): Promise<void> {
  if (steps.length === 0) return;
  const claims = claimsOf(steps);
  const finished = await tx.run(`delete from steps where ${OWN} and not again`, claims);
  if (finished === steps.length) return;
  const askedAgain = await tx.rows<StepRow>(
    `update steps set state = 'waiting', job_id = null, again = false, attempts = 0, crashes = 0, reason = null,
       due_at = now() where ${OWN} returning queue`,
    claims,
  );
  if (finished + askedAgain.length !== steps.length) throw new ClaimLost();
  await wakeQueues(tx, askedAgain);
}

/** The usual end of a handler: one transaction that checks the claim, ends the step and commits its result. */
export function finishStep<T>(context: Context, step: Step, commit: (tx: Tx) => Promise<T>): Promise<T> {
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
export async function deferSteps(tx: Tx, steps: Step[], { delayMs, reason, spent }: Deferral): Promise<void> {
  // With no delay a step keeps its place in the queue.
  const deferred = await tx.rows<StepRow>(
    `update steps set state = 'waiting', job_id = null, again = false, attempts = attempts - $5,
       due_at = case when $3::float8 > 0 then now() + $3 * interval '1 ms' else due_at end,
       reason = coalesce($4, reason)
     where ${OWN} returning queue`,
    [...claimsOf(steps), delayMs, reason && JSON.stringify(reason), spent ? 0 : 1],
  );
  await wakeQueues(tx, deferred);
}

/** Shows that this process is still at work. Returns the ids of the steps whose claims stand. */
export function renewClaims(tx: Tx, steps: Step[]): Promise<string[]> {
  // A row that is locked is being finished. Waiting for it could deadlock with that transaction.
  return tx.ids(
    `with renewed as (
       update steps set seen_at = now() where id in (select id from steps where ${OWN} for update skip locked))
     select id from steps where ${OWN}`,
    claimsOf(steps),
  );
}
