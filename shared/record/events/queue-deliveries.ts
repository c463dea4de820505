import type { Reason } from "../../base/errors/larder-error.ts";
import { newId } from "../../platform/db/ids.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelSteps, recordSteps } from "../../platform/queue/record-steps.ts";

export function isSubscribed(patterns: string[], type: string): boolean {
  return patterns.some((pattern) => (pattern.endsWith("*") ? type.startsWith(pattern.slice(0, -1)) : type === pattern));
}

/** An event that the webhook has had before is sent again, with the same id, and keeps its log. */
export async function queueDeliveries(tx: Tx, webhookId: string, eventIds: string[]): Promise<void> {
  const queued = await tx.insertRaw<{ id: string }>(
    "deliveries",
    eventIds.map((event_id) => ({ id: newId(), webhook_id: webhookId, event_id })),
    "on conflict (webhook_id, event_id) do update set status = 'pending', queued_at = now(), ended_at = null returning id",
  );
  await recordSteps(
    tx,
    queued.map(({ id }) => ({ kind: "deliver", subjectId: id, lane: webhookId })),
    "again",
  );
}

/** Fails the webhook's pending deliveries that are at least this old. They can be replayed. */
export async function abandonDeliveries(tx: Tx, webhookId: string, reason: Reason, olderThanMs = 0): Promise<void> {
  const ids = await tx.ids(
    "select id from deliveries where webhook_id = $1 and status = 'pending' and queued_at <= clock_timestamp() - $2 * interval '1 ms'",
    [webhookId, olderThanMs],
  );
  // Steps first, as a worker locks them.
  await cancelSteps(tx, "deliver", ids);
  await failDeliveries(tx, ids, reason);
}

export async function failDeliveries(tx: Tx, ids: string[], { code, message }: Reason): Promise<void> {
  await tx.run(
    "update deliveries set status = 'failed', error = $2, ended_at = now() where id = any($1) and status = 'pending'",
    [ids, JSON.stringify({ code, message })],
  );
}
