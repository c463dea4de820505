import { and, eq, isNotNull, sql } from "drizzle-orm";
import type { Reason } from "../../base/errors/larder-error.ts";
import type { Attempt } from "../../platform/db/json/delivery-attempt.ts";
import { deliveries, webhooks } from "../../platform/db/schema/events.ts";
import { jsonb, NOW, one, plus } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

const LOGGED_ATTEMPTS = 20;

/** Adds an attempt to the delivery's log, dropping the oldest. An attempt with no error ends the delivery. */
export async function logAttempt(tx: Tx, deliveryId: string, attempt: Attempt): Promise<void> {
  await tx
    .update(deliveries)
    .set({
      error: attempt.error,
      attempts: sql`(${deliveries.attempts} - ${-LOGGED_ATTEMPTS}::int) || ${jsonb([attempt])}`,
      ...(attempt.error === null && { status: "delivered", ended_at: NOW }),
    })
    .where(eq(deliveries.id, deliveryId));
}

export async function clearWebhookFailures(tx: Tx, id: string): Promise<void> {
  await tx
    .update(webhooks)
    .set({ failures: 0, last_error: null })
    .where(and(eq(webhooks.id, id), isNotNull(webhooks.last_error)));
}

/** Returns how many attempts in a row have now failed. */
export async function countWebhookFailure(tx: Tx, id: string, reason: Reason, disable: boolean): Promise<number> {
  const { failures } = await one(
    tx
      .update(webhooks)
      .set({ failures: plus(webhooks.failures, 1), last_error: reason, ...(disable && { enabled: false }) })
      .where(eq(webhooks.id, id))
      .returning({ failures: webhooks.failures }),
  );
  return failures;
}
