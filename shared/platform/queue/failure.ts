import { LarderError, type Reason, reasonOf } from "../../base/errors/larder-error.ts";
import { GiveUp, Postpone } from "../../base/errors/step-errors.ts";
import { storableJson } from "../../base/text/storable.ts";
import type { Context } from "../context/context.ts";
import { isDatabaseOutage } from "../db/database.ts";
import type { Stage } from "./definition.ts";
import { asTenantOf, ClaimLost, type Deferral, deferSteps, finishStep, type Step } from "./step.ts";

export type StepResult = "done" | "postponed" | "retried" | "failed" | "lost";

const OUTAGE_WAIT_MS = 1000;
const STORE_DOWN_WAIT_MS = 5000;

/** Turns what a handler threw into the step's future, and saves the reason for whoever asks why it waits. */
export async function handleFailure(context: Context, stage: Stage, step: Step, error: unknown): Promise<StepResult> {
  if (error instanceof ClaimLost) return "lost";
  const reason: Reason = storableJson(reasonOf(error));
  const defer = (deferral: Deferral): Promise<void> =>
    asTenantOf(context, step, (tx) => deferSteps(tx, [step], deferral));

  // An outage of Larder's own services is no fault of the work, so it spends no attempt.
  const storeDown = reason.code === "STORE_UNAVAILABLE";
  if (step.signal.aborted || isDatabaseOutage(error) || storeDown || error instanceof Postpone) {
    const delayMs = error instanceof Postpone ? error.delayMs : storeDown ? STORE_DOWN_WAIT_MS : OUTAGE_WAIT_MS;
    await defer({ delayMs, reason: step.signal.aborted ? null : reason, spent: false });
    return "postponed";
  }
  if (!(error instanceof LarderError)) step.log.error({ err: error }, "a step failed unexpectedly");

  const backoffMs = error instanceof GiveUp ? undefined : stage.backoffMs[step.attempts - 1];
  if (backoffMs !== undefined) {
    const asked = error instanceof LarderError ? (error.retryAfterMs ?? 0) : 0;
    await defer({ delayMs: Math.max(backoffMs, asked), reason, spent: true });
    step.log.info({ reason, attempts: step.attempts }, "a step will be tried again");
    return "retried";
  }
  try {
    await finishStep(context, step, (tx) => stage.fail(tx, step, reason, error));
  } catch (failure) {
    if (failure instanceof ClaimLost) return "lost";
    throw failure;
  }
  step.log.info({ reason, attempts: step.attempts }, "a step failed");
  return "failed";
}
