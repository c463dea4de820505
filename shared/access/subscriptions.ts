import { eq } from "drizzle-orm";
import { z } from "zod";
import { LarderError, notFound } from "../base/errors/larder-error.ts";
import { recordAudit } from "../platform/audit.ts";
import { randomSecret } from "../platform/context/data-folder.ts";
import { newId, sha256 } from "../platform/db/ids.ts";
import { type Page, type PageRequest, readPage } from "../platform/db/page.ts";
import type { SubscriptionRow } from "../platform/db/schema/events.ts";
import { subscriptions } from "../platform/db/schema/events.ts";
import { changed, columnsFor, one } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";

export const subscriptionView = z.object({
  id: z.uuid(),
  name: z.string().nullable(),
  tag: z.string().nullable(),
  created_at: z.iso.datetime(),
});
type SubscriptionView = z.infer<typeof subscriptionView>;

const COLUMNS = columnsFor(subscriptionView, subscriptions);

/** Only the key's hash is kept. */
export async function createSubscription(
  tx: Tx,
  actor: string,
  given: { name?: string | undefined; tag?: string | undefined },
): Promise<{ subscription: SubscriptionView; key: string }> {
  const id = newId();
  const key = randomSecret();
  const subscription = await one(
    tx
      .insert(subscriptions)
      .values({ ...given, id, hash: sha256(key) })
      .returning(COLUMNS),
  );
  await recordAudit(tx, actor, [{ action: "subscription.created", subjectId: id }]);
  return { subscription, key };
}

export function listSubscriptions(tx: Tx, page: PageRequest): Promise<Page<SubscriptionView>> {
  return readPage(tx.select(COLUMNS).from(subscriptions), subscriptions.id, page);
}

export async function deleteSubscription(tx: Tx, actor: string, id: string): Promise<void> {
  if (!(await changed(tx.delete(subscriptions).where(eq(subscriptions.id, id))))) throw notFound("subscription", id);
  await recordAudit(tx, actor, [{ action: "subscription.deleted", subjectId: id }]);
}

/** Takes a system transaction: the key is what names the tenant. */
export async function findSubscription(tx: Tx, key: string): Promise<SubscriptionRow> {
  const [subscription] = await tx
    .select()
    .from(subscriptions)
    .where(eq(subscriptions.hash, sha256(key)));
  if (subscription) return subscription;
  throw new LarderError("NOT_FOUND", "This feed address is unknown, or was revoked. Ask for a new one.", {
    status: 404,
  });
}
