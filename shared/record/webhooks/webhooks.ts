import { and, eq, gt } from "drizzle-orm";
import { z } from "zod";
import type { Reason } from "../../base/errors/larder-error.ts";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { reasonView } from "../../base/errors/reason-view.ts";
import { seal } from "../../net/hosts/sealing.ts";
import { httpClientOf } from "../../net/http/process-client.ts";
import { recordAudit } from "../../platform/audit.ts";
import type { Context } from "../../platform/context/context.ts";
import { readSecretKey } from "../../platform/context/data-folder.ts";
import { updateRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { deliveries, webhooks } from "../../platform/db/schema/events.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { changed, columnsFor, countOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { releaseLane } from "../../platform/queue/lane-holds.ts";
import { cancelStepsWhere, resumeSteps } from "../../platform/queue/record-steps.ts";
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
const DISABLED: Reason = { code: "WEBHOOK_DISABLED", message: "The webhook was disabled. Enable it, then replay." };

const COLUMNS = {
  ...columnsFor(webhookView.omit({ pending: true, failed: true }), webhooks),
  pending: countOf(deliveries, eq(deliveries.webhook_id, webhooks.id), eq(deliveries.status, "pending")),
  failed: countOf(deliveries, eq(deliveries.webhook_id, webhooks.id), eq(deliveries.status, "failed")),
};

export async function getWebhook(tx: Tx, id: string): Promise<WebhookView> {
  const [webhook] = await tx.select(COLUMNS).from(webhooks).where(eq(webhooks.id, id));
  if (!webhook) throw notFound("webhook", id);
  return webhook;
}

export function listWebhooks(tx: Tx, page: PageRequest): Promise<Page<WebhookView>> {
  return readPage(tx.select(COLUMNS).from(webhooks), webhooks.id, page);
}

/** The secret is given out here, and never again. */
export async function createWebhook(
  tx: Tx,
  context: Context,
  actor: string,
  { secret = newSecret(), events = ["*"], ...given }: WebhookChanges & { url: string },
): Promise<WebhookView & { secret: string }> {
  await tx.lock("webhooks");
  if ((await tx.$count(webhooks)) >= MAX_WEBHOOKS) {
    throw new LarderError("TOO_MANY_WEBHOOKS", `A tenant can have ${MAX_WEBHOOKS} webhooks. Delete one first.`);
  }
  const id = newId();
  assertUsableUrl(context, given.url);
  await tx.insert(webhooks).values({ id, ...given, events, sealed_secret: await sealSecret(context, id, secret) });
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
  const { secret, ...rest } = changes;
  if (rest.url !== undefined) assertUsableUrl(context, rest.url);
  await updateRows(tx, webhooks, [
    { id, ...rest, sealed_secret: secret ? await sealSecret(context, id, secret) : undefined },
  ]);
  if (changes.url || changes.secret || changes.enabled) await tryAtOnce(tx, id);
  await recordAudit(tx, actor, [
    { action: "webhook.changed", subjectId: id, details: { changed: Object.keys(changes) } },
  ]);
}

export async function deleteWebhook(tx: Tx, actor: string, id: string): Promise<void> {
  if (!(await changed(tx.delete(webhooks).where(eq(webhooks.id, id))))) throw notFound("webhook", id);
  await cancelStepsWhere(tx, "deliver", eq(steps.lane, id));
  await recordAudit(tx, actor, [{ action: "webhook.deleted", subjectId: id }]);
}

/** Ends the backoff of an endpoint that has been mended. */
export async function tryAtOnce(tx: Tx, id: string): Promise<void> {
  const isBackingOff = and(
    eq(steps.queue, "deliver"),
    eq(steps.lane, id),
    eq(steps.state, "waiting"),
    gt(steps.attempts, 0),
  );
  await resumeSteps(tx, isBackingOff, { attempts: 0 });
  await tx.update(webhooks).set({ failures: 0 }).where(eq(webhooks.id, id));
  await releaseLane(tx, "deliver", id);
}

function assertUsableUrl(context: Context, url: string): void {
  httpClientOf(context).check(url);
  const { username, password } = new URL(url);
  if (username || password) {
    throw new LarderError(
      "BAD_URL",
      "A webhook's URL is shown in lists, so it can hold no login. Verify the signature instead.",
    );
  }
}

async function sealSecret({ config }: Context, id: string, secret: string): Promise<Buffer> {
  return seal(await readSecretKey(config), id, secret);
}
