import { LarderError, type Reason, reasonOf } from "../../shared/base/errors/larder-error.ts";
import { GiveUp } from "../../shared/base/errors/step-errors.ts";
import { storableJson } from "../../shared/base/text/storable.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { Attempt } from "../../shared/platform/db/json/delivery-attempt.ts";
import type { EventRow, WebhookRow } from "../../shared/platform/db/schema/events.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import type { Job } from "../../shared/platform/queue/definition.ts";
import { holdLane } from "../../shared/platform/queue/lane-holds.ts";
import { assertClaims, asTenantOf, finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { abandonDeliveries } from "../../shared/record/events/queue-deliveries.ts";
import { send } from "./send.ts";

/** One event that an endpoint always refuses must not hold its later events up for hours. */
const LONGEST_HOLD_MS = 5 * 60_000;
const LOGGED_ATTEMPTS = 20;

/** Sends one webhook's due events in order. The first failure ends the job, and the rest wait with the endpoint. */
export async function deliverJob(context: Context, { steps, attempt, draining }: Job): Promise<void> {
  const [first] = steps;
  if (!first) return;
  const { webhook, events } = await asTenantOf(context, first, async (tx) => ({
    webhook: await tx.row<WebhookRow>("select * from webhooks where id = $1", [first.lane]),
    events: await tx.rows<EventRow & { delivery_id: string }>(
      "select e.*, d.id as delivery_id from deliveries d join events e on e.id = d.event_id where d.id = any($1)",
      [steps.map((step) => step.subject_id)],
    ),
  }));
  for (const step of steps) {
    let delivered = false;
    await attempt(step, async () => {
      const event = events.find((each) => each.delivery_id === step.subject_id);
      if (!webhook || !event) return finishStep(context, step, async () => {});
      if (!webhook.enabled) throw new GiveUp("WEBHOOK_DISABLED", "The webhook was disabled. Enable it, then replay.");
      await deliver(context, step, webhook, event);
      delivered = true;
    });
    if (!delivered || draining.aborted) return;
  }
}

async function deliver(context: Context, step: Step, webhook: WebhookRow, event: EventRow): Promise<void> {
  const started = new Date();
  const attemptOf = (response_status: number | null, error: Reason | null): Attempt => {
    return { at: started.toISOString(), duration_ms: Date.now() - started.getTime(), response_status, error };
  };
  const status = await send(context, webhook, event, step.signal).catch(async (error) => {
    if (step.signal.aborted) throw error;
    const known = error instanceof LarderError ? error : undefined;
    const reason = storableJson(reasonOf(error));
    await asTenantOf(context, step, async (tx) => {
      await assertClaims(tx, [step]);
      await logAttempt(tx, step, attemptOf(Number(known?.details?.status) || null, reason));
      await backOff(tx, context, webhook.id, reason, known?.retryAfterMs);
    });
    throw error;
  });
  await finishStep(context, step, async (tx) => {
    await logAttempt(tx, step, attemptOf(status, null));
    await tx.run("update webhooks set failures = 0, last_error = null where id = $1 and last_error is not null", [
      webhook.id,
    ]);
  });
}

async function logAttempt(tx: Tx, step: Step, attempt: Attempt): Promise<void> {
  await tx.run(
    `update deliveries set error = $3, attempts = (attempts - ${-LOGGED_ATTEMPTS}) || $2::jsonb
       ${attempt.error ? "" : ", status = 'delivered', ended_at = now()"} where id = $1`,
    [step.subject_id, JSON.stringify([attempt]), attempt.error && JSON.stringify(attempt.error)],
  );
}

async function backOff(tx: Tx, { config }: Context, webhookId: string, reason: Reason, askedMs = 0): Promise<void> {
  const gone = reason.code === "WEBHOOK_GONE";
  const { failures } = await tx.one<WebhookRow>(
    "update webhooks set failures = failures + 1, last_error = $2, enabled = enabled and not $3 where id = $1 returning failures",
    [webhookId, JSON.stringify(reason), gone],
  );
  if (gone) return abandonDeliveries(tx, webhookId, reason);
  const waits = config.downstream.webhookBackoffMs;
  const waitMs = Math.min(waits[failures - 1] ?? waits.at(-1) ?? 0, LONGEST_HOLD_MS);
  await holdLane(tx, "deliver", webhookId, Math.max(waitMs, askedMs), reason);
  // A dead endpoint gets one attempt for each hold, so a long backlog would never use up its own attempts.
  const wholeScheduleMs = waits.reduce((total, wait) => total + wait, 0);
  if (failures > waits.length) await abandonDeliveries(tx, webhookId, reason, wholeScheduleMs);
}
