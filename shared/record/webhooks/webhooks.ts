import { z } from "zod";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { reasonView } from "../../base/errors/reason-view.ts";
import { seal } from "../../net/hosts/sealing.ts";
import { httpClientOf } from "../../net/http/process-client.ts";
import { recordAudit } from "../../platform/audit.ts";
import type { Context } from "../../platform/context/context.ts";
import { readSecretKey } from "../../platform/context/data-folder.ts";
import { newId } from "../../platform/db/ids.ts";
import { type Page, type PageRequest, toPage } from "../../platform/db/page.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { releaseLane } from "../../platform/queue/lane-holds.ts";
import { abandonDeliveries } from "../events/queue-deliveries.ts";
import { newSecret } from "./signature.ts";

export const webhookView = z.object({
  id: z.uuid(),
  url: z.string(),
  description: z.string().nullable(),
  events: z.array(z.string()),
  enabled: z.boolean(),
  failures: z.int().describe("Failed attempts since the last that succeeded."),
  last_error: reasonView.nullable(),
  pending: z.int(),
  failed: z.int().describe("Deliveries that were given up, and can be replayed."),
  created_at: z.iso.datetime(),
});
export type WebhookView = z.infer<typeof webhookView>;

export interface WebhookChanges {
  url?: string | undefined;
  description?: string | null | undefined;
  events?: string[] | undefined;
  secret?: string | undefined;
  enabled?: boolean | undefined;
}

const MAX_WEBHOOKS = 50;
const DISABLED = { code: "WEBHOOK_DISABLED", message: "The webhook was disabled. Enable it, then replay." };

const VIEW = `select id, url, description, events, enabled, failures, last_error, created_at,
  (select count(*) from deliveries where webhook_id = w.id and status = 'pending') as pending,
  (select count(*) from deliveries where webhook_id = w.id and status = 'failed') as failed from webhooks w`;

export async function getWebhook(tx: Tx, id: string): Promise<WebhookView> {
  const webhook = await tx.row<WebhookView>(`${VIEW} where id = $1`, [id]);
  if (!webhook) throw notFound("webhook", id);
  return webhook;
}

export async function listWebhooks(tx: Tx, { limit, cursor }: PageRequest): Promise<Page<WebhookView>> {
  const sql = `${VIEW} where $1::uuid is null or id < $1 order by id desc limit $2`;
  return toPage(await tx.rows<WebhookView>(sql, [cursor, limit + 1]), limit);
}

/** The secret is given out here, and never again. */
export async function createWebhook(
  tx: Tx,
  context: Context,
  actor: string,
  { secret = newSecret(), events = ["*"], ...given }: WebhookChanges & { url: string },
): Promise<WebhookView & { secret: string }> {
  await tx.lock("webhooks");
  if ((await tx.run("select from webhooks")) >= MAX_WEBHOOKS) {
    throw new LarderError("TOO_MANY_WEBHOOKS", `A tenant can have ${MAX_WEBHOOKS} webhooks. Delete one first.`);
  }
  const id = newId();
  await tx.insertRaw("webhooks", [await rowOf(context, id, { ...given, events, secret })]);
  await recordAudit(tx, actor, [{ action: "webhook.created", subjectId: id }]);
  return { ...(await getWebhook(tx, id)), secret };
}

export async function changeWebhook(
  tx: Tx,
  context: Context,
  actor: string,
  id: string,
  changes: WebhookChanges,
): Promise<void> {
  await getWebhook(tx, id);
  if (changes.enabled === false) await abandonDeliveries(tx, id, DISABLED);
  await tx.updateRaw("webhooks", [await rowOf(context, id, changes)]);
  if (changes.url || changes.secret || changes.enabled) await tryAtOnce(tx, id);
  await recordAudit(tx, actor, [
    { action: "webhook.changed", subjectId: id, details: { changed: Object.keys(changes) } },
  ]);
}

export async function deleteWebhook(tx: Tx, actor: string, id: string): Promise<void> {
  if (!(await tx.run("delete from webhooks where id = $1", [id]))) throw notFound("webhook", id);
  await tx.run("delete from steps where kind = 'deliver' and lane = $1", [id]);
  await recordAudit(tx, actor, [{ action: "webhook.deleted", subjectId: id }]);
}

/** Ends the backoff of an endpoint that has been mended. */
export async function tryAtOnce(tx: Tx, id: string): Promise<void> {
  await tx.run(
    "update steps set due_at = least(due_at, now()), attempts = 0 where queue = 'deliver' and lane = $1 and state = 'waiting' and attempts > 0",
    [id],
  );
  await tx.run("update webhooks set failures = 0 where id = $1", [id]);
  await releaseLane(tx, "deliver", id);
}

async function rowOf(context: Context, id: string, { secret, ...rest }: WebhookChanges): Promise<{ id: string }> {
  if (rest.url !== undefined) {
    httpClientOf(context).check(rest.url);
    const { username, password } = new URL(rest.url);
    if (username || password) {
      throw new LarderError(
        "BAD_URL",
        "A webhook's URL is shown in lists, so it can hold no login. Verify the signature instead.",
      );
    }
  }
  return { id, ...rest, ...(secret && { sealed_secret: seal(await readSecretKey(context.config), id, secret) }) };
}
