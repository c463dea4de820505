import { and, eq, lte } from "drizzle-orm";
import type { Reason } from "../../base/errors/larder-error.ts";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import { deliveries } from "../../platform/db/schema/events.ts";
import { ago, anyOf, CLOCK, NOW, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelSteps, recordSteps } from "../../platform/queue/record-steps.ts";

export function isSubscribed(patterns: string[], type: string): boolean {
  return patterns.some((pattern) => (pattern.endsWith("*") ? type.startsWith(pattern.slice(0, -1)) : type === pattern));
}

/** An event that the webhook has had before is sent again, with the same id, and keeps its log. */
export async function queueDeliveries(tx: Tx, webhookId: string, eventIds: string[]): Promise<void> {
  if (eventIds.length === 0) return;
  const rows = eventIds.map((event_id) => ({ id: newId(), webhook_id: webhookId, event_id }));
  const queued = await insertRows(tx, deliveries, rows)
    .onConflictDoUpdate({
      target: [deliveries.webhook_id, deliveries.event_id],
      set: { status: "pending", queued_at: NOW, ended_at: null },
    })
    .returning({ id: deliveries.id });
  await recordSteps(
    tx,
    queued.map(({ id }) => ({ kind: "deliver", subjectId: id, lane: webhookId })),
    "again",
  );
}

/** Fails the webhook's pending deliveries that are at least this old. They can be replayed. */
export async function abandonDeliveries(tx: Tx, webhookId: string, reason: Reason, olderThanMs = 0): Promise<void> {
  const ids = await valuesOf(
    tx
      .select({ id: deliveries.id })
      .from(deliveries)
      .where(
        and(
          eq(deliveries.webhook_id, webhookId),
          eq(deliveries.status, "pending"),
          lte(deliveries.queued_at, ago(olderThanMs, CLOCK)),
        ),
      ),
  );
  // Steps first, as a worker locks them.
  await cancelSteps(tx, "deliver", ids);
  await failDeliveries(tx, ids, reason);
}

export async function failDeliveries(tx: Tx, ids: string[], { code, message }: Reason): Promise<void> {
  await tx
    .update(deliveries)
    .set({ status: "failed", error: { code, message }, ended_at: NOW })
    .where(and(anyOf(deliveries.id, ids), eq(deliveries.status, "pending")));
}
