import { and, eq, lt, max } from "drizzle-orm";
import { z } from "zod";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { reasonView } from "../../base/errors/reason-view.ts";
import { recordAudit } from "../../platform/audit.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import { deliveryAttempt } from "../../platform/db/json/delivery-attempt.ts";
import type { Page, PageRequest } from "../../platform/db/page.ts";
import { readPage } from "../../platform/db/page.ts";
import { deliveries, events } from "../../platform/db/schema/events.ts";
import { lane_holds, steps } from "../../platform/db/schema/steps.ts";
import { ago, anyOf, columnsFor, greatest, scalar, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { DELIVERY_STATUSES } from "../../platform/db/vocabulary.ts";
import { holdApplies } from "../../platform/queue/lane-holds.ts";
import { readEvents } from "../events/log.ts";
import { queueDeliveries } from "../events/queue-deliveries.ts";
import { getWebhook, tryAtOnce, type WebhookView } from "./webhooks.ts";

export const deliveryView = z.object({
  id: z.uuid(),
  event_id: z.uuid().describe("Sent as the header webhook-id."),
  type: z.string(),
  item_id: z.uuid().nullable(),
  status: z.enum(DELIVERY_STATUSES),
  error: reasonView.nullable(),
  attempts: z.array(deliveryAttempt).describe("The latest 20, oldest first."),
  next_attempt_at: z.iso.datetime().nullable(),
  queued_at: z.iso.datetime(),
  ended_at: z.iso.datetime().nullable(),
});
type DeliveryView = z.infer<typeof deliveryView>;

/** With neither, every delivery that failed. */
export interface Replay {
  delivery_id?: string | undefined;
  /** Every event after this position in the log. */
  cursor?: number | undefined;
}

const BATCH = 1000;

export async function listDeliveries(
  tx: Tx,
  webhookId: string,
  { status, ...page }: PageRequest & { status?: DeliveryView["status"] | undefined },
): Promise<Page<DeliveryView>> {
  await getWebhook(tx, webhookId);
  const heldUntil = tx
    .select({ until: max(lane_holds.until) })
    .from(lane_holds)
    .where(holdApplies(steps));
  const nextAttempt = tx
    .select({ at: greatest(steps.due_at, heldUntil) })
    .from(steps)
    .where(and(eq(steps.subject_id, deliveries.id), eq(steps.state, "waiting")));
  const columns = {
    ...columnsFor(deliveryView.omit({ type: true, item_id: true, next_attempt_at: true }), deliveries),
    type: events.type,
    item_id: events.item_id,
    next_attempt_at: scalar(nextAttempt),
  };
  const query = tx.select(columns).from(deliveries).innerJoin(events, eq(events.id, deliveries.event_id));
  const where = and(eq(deliveries.webhook_id, webhookId), status && eq(deliveries.status, status));
  return readPage(query, deliveries.event_id, page, { where });
}

/** Returns how many deliveries were queued. */
export async function replay(
  context: Context,
  tenantId: string,
  actor: string,
  id: string,
  which: Replay,
): Promise<number> {
  const { webhook, eventIds } = await context.db.tenant(tenantId, async (tx) => {
    const webhook = await getEnabled(tx, id);
    const isChosen = which.delivery_id ? eq(deliveries.id, which.delivery_id) : eq(deliveries.status, "failed");
    const eventIds = await valuesOf(
      tx
        .select({ id: deliveries.event_id })
        .from(deliveries)
        .where(and(eq(deliveries.webhook_id, id), isChosen))
        .orderBy(deliveries.event_id),
    );
    if (which.delivery_id && eventIds.length === 0) throw notFound("delivery", which.delivery_id);
    await tryAtOnce(tx, id);
    await recordAudit(tx, actor, [{ action: "webhook.replayed", subjectId: id, details: { ...which } }]);
    return { webhook, eventIds };
  });
  const queue = (ids: string[]): Promise<void> => context.db.tenant(tenantId, (tx) => queueDeliveries(tx, id, ids));
  if (which.cursor === undefined) {
    for (let at = 0; at < eventIds.length; at += BATCH) await queue(eventIds.slice(at, at + BATCH));
    return eventIds.length;
  }
  for (let after = which.cursor, queued = 0; ; ) {
    const page = await readEvents(context, tenantId, { after, limit: BATCH, types: webhook.events });
    await queue(page.data.map((event) => event.id));
    queued += page.data.length;
    if (page.data.length < BATCH) return queued;
    after = Number(page.resume_cursor);
  }
}

/** Sends `webhook.test` to this webhook alone, whatever it is subscribed to. Returns the event's id. */
export async function sendTest(tx: Tx, id: string): Promise<string> {
  await getEnabled(tx, id);
  const eventId = newId();
  await tryAtOnce(tx, id);
  await tx.insert(events).values({ id: eventId, type: "webhook.test", data: { webhook_id: id } });
  await queueDeliveries(tx, id, [eventId]);
  return eventId;
}

/** Failed deliveries are kept until they are replayed. */
export async function trimDeliveryLog(tx: Tx): Promise<void> {
  const old = tx
    .select({ id: deliveries.id })
    .from(deliveries)
    .where(and(eq(deliveries.status, "delivered"), lt(deliveries.ended_at, ago(30 * 24 * 3600_000))))
    .limit(50_000)
    .for("update", { skipLocked: true });
  await tx.delete(deliveries).where(anyOf(deliveries.id, old));
}

async function getEnabled(tx: Tx, id: string): Promise<WebhookView> {
  const webhook = await getWebhook(tx, id);
  if (webhook.enabled) return webhook;
  throw new LarderError("WEBHOOK_DISABLED", 'The webhook is disabled. Set "enabled": true first.', { status: 409 });
}
