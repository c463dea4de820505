import { z } from "zod";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { reasonView } from "../../base/errors/reason-view.ts";
import { recordAudit } from "../../platform/audit.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import type { Page, PageRequest } from "../../platform/db/page.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { DELIVERY_STATUSES } from "../../platform/db/vocabulary.ts";
import { readEvents } from "../events/log.ts";
import { queueDeliveries } from "../events/queue-deliveries.ts";
import { getWebhook, tryAtOnce, type WebhookView } from "./webhooks.ts";

const attemptView = z.object({
  at: z.iso.datetime(),
  duration_ms: z.int(),
  response_status: z.int().nullable(),
  error: reasonView.nullable(),
});
export type Attempt = z.infer<typeof attemptView>;

export const deliveryView = z.object({
  id: z.uuid(),
  event_id: z.uuid().describe("Sent as the header webhook-id."),
  type: z.string(),
  item_id: z.uuid().nullable(),
  status: z.enum(DELIVERY_STATUSES),
  error: reasonView.nullable(),
  attempts: z.array(attemptView).describe("The latest 20, oldest first."),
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
  { limit, cursor, status }: PageRequest & { status?: DeliveryView["status"] | undefined },
): Promise<Page<DeliveryView>> {
  await getWebhook(tx, webhookId);
  const rows = await tx.rows<DeliveryView>(
    `select d.id, event_id, type, item_id, status, error, d.attempts, queued_at, ended_at,
       (select greatest(due_at, (select until from lane_holds where kind = s.kind and lane = s.lane))
        from steps s where subject_id = d.id and state = 'waiting') as next_attempt_at
     from deliveries d join events e on e.id = d.event_id
     where webhook_id = $1 and ($2::uuid is null or event_id < $2) and ($3::text is null or status = $3)
     order by event_id desc limit $4`,
    [webhookId, cursor, status, limit + 1],
  );
  const data = rows.slice(0, limit);
  return { data, next_cursor: rows.length > limit ? (data.at(-1)?.event_id ?? null) : null };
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
    const eventIds = await tx.ids(
      `select event_id as id from deliveries where webhook_id = $1 and ${which.delivery_id ? "id = $2" : "status = $2"} order by 1`,
      [id, which.delivery_id ?? "failed"],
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
  await tx.insertRaw("events", [{ id: eventId, type: "webhook.test", data: { webhook_id: id } }]);
  await queueDeliveries(tx, id, [eventId]);
  return eventId;
}

/** Failed deliveries are kept until they are replayed. */
export async function trimDeliveryLog(tx: Tx): Promise<void> {
  await tx.run(`delete from deliveries where id in (
    select id from deliveries where status = 'delivered' and ended_at < now() - interval '30 days' limit 50000 for update skip locked)`);
}

async function getEnabled(tx: Tx, id: string): Promise<WebhookView> {
  const webhook = await getWebhook(tx, id);
  if (webhook.enabled) return webhook;
  throw new LarderError("WEBHOOK_DISABLED", 'The webhook is disabled. Set "enabled": true first.', { status: 409 });
}
