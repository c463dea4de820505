import { eq } from "drizzle-orm";
import { LarderError, type Reason, reasonOf } from "../../shared/base/errors/larder-error.ts";
import { GiveUp } from "../../shared/base/errors/step-errors.ts";
import { storableJson } from "../../shared/base/text/storable.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { Attempt } from "../../shared/platform/db/json/delivery-attempt.ts";
import type { EventRow, WebhookRow } from "../../shared/platform/db/schema/events.ts";
import { deliveries, events, webhooks } from "../../shared/platform/db/schema/events.ts";
import { anyOf } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import type { Job } from "../../shared/platform/queue/definition.ts";
import { holdLane } from "../../shared/platform/queue/lane-holds.ts";
import { assertClaims, asTenantOf, finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { abandonDeliveries } from "../../shared/record/events/queue-deliveries.ts";
import { clearWebhookFailures, countWebhookFailure, logAttempt } from "../../shared/record/webhooks/attempts.ts";
import { send } from "./send.ts";

/** One event that an endpoint always refuses must not hold its later events up for hours. */
const LONGEST_HOLD_MS = 5 * 60_000;

/** Sends one webhook's due events in order. The first failure ends the job, and the rest wait with the endpoint. */
export async function deliverJob(context: Context, { steps, attempt, draining }: Job): Promise<void> {
  const [first] = steps;
  if (!first) return;
  const deliveryIds = steps.map((step) => step.subject_id);
  const { webhook, due } = await asTenantOf(context, first, async (tx) => ({
    webhook: (await tx.select().from(webhooks).where(eq(webhooks.id, first.lane))).at(0),
    due: await tx
      .select({ id: deliveries.id, event: events })
      .from(deliveries)
      .innerJoin(events, eq(events.id, deliveries.event_id))
      .where(anyOf(deliveries.id, deliveryIds)),
  }));
  for (const step of steps) {
    let delivered = false;
    await attempt(step, async () => {
      const event = due.find(({ id }) => id === step.subject_id)?.event;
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
      await logAttempt(tx, step.subject_id, attemptOf(Number(known?.details?.status) || null, reason));
      await backOff(tx, context, webhook.id, reason, known?.retryAfterMs);
    });
    throw error;
  });
  await finishStep(context, step, async (tx) => {
    await logAttempt(tx, step.subject_id, attemptOf(status, null));
    await clearWebhookFailures(tx, webhook.id);
  });
}

async function backOff(tx: Tx, { config }: Context, webhookId: string, reason: Reason, askedMs = 0): Promise<void> {
  const gone = reason.code === "WEBHOOK_GONE";
  const failures = await countWebhookFailure(tx, webhookId, reason, gone);
  if (gone) return abandonDeliveries(tx, webhookId, reason);
  const waits = config.downstream.webhookBackoffMs;
  const waitMs = Math.min(waits[failures - 1] ?? waits.at(-1) ?? 0, LONGEST_HOLD_MS);
  await holdLane(tx, "deliver", webhookId, Math.max(waitMs, askedMs), reason);
  // A dead endpoint gets one attempt for each hold, so a long backlog would never use up its own attempts.
  const wholeScheduleMs = waits.reduce((total, wait) => total + wait, 0);
  if (failures > waits.length) await abandonDeliveries(tx, webhookId, reason, wholeScheduleMs);
}
