import { eq } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { fromNow, NOW, plus } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelSteps } from "../../platform/queue/record-steps.ts";
import { recordDeletion, resumeRestored } from "../../record/items/deletion.ts";
import { expiryFor } from "../../record/items/expiry.ts";
import { getItem } from "../../record/items/get-item.ts";
import { releaseItems } from "./release-items.ts";
import { releaseFreeSources, sourcesOfItems } from "./release-sources.ts";
import { removeSoon } from "./remove-blobs.ts";

/** Hides an item at once. It keeps its bytes, and can be restored, until its new `expires_at`. */
export async function deleteItem(tx: Tx, config: Config, actor: string, id: string): Promise<void> {
  await cancelSteps(tx, "fetch", [id]);
  const item = await getItem(tx, id, "lock");
  await tx
    .update(items)
    .set({ deleted_at: NOW, expires_at: fromNow(config.retention.deletedMs), version: plus(items.version, 1) })
    .where(eq(items.id, id));
  await recordDeletion(tx, actor, item);
}

/** Brings a deleted item back as it was, with a new retention period. One that is not deleted is left alone. */
export async function restoreItem(tx: Tx, config: Config, actor: string, id: string): Promise<void> {
  const item = await lockEvenIfDeleted(tx, id);
  if (item.deleted_at === null) return;
  if (isPurged(item)) {
    const remedy = item.url === null ? "Upload the file again." : "Its URL stays known, so no feed brings it back.";
    const message = `The item was purged on ${item.released_at?.slice(0, 10)} and cannot be restored. ${remedy}`;
    throw new LarderError("PURGED", message, { status: 410 });
  }
  const expiresAt = item.released_at ?? expiryFor(config, item.status);
  await tx
    .update(items)
    .set({ deleted_at: null, expires_at: expiresAt, version: plus(items.version, 1) })
    .where(eq(items.id, id));
  await resumeRestored(tx, actor, item);
}

/** Deletes an item for good, and collects now whatever it alone kept. A store that fails is tried again later. */
export async function purgeItem(context: Context, tenantId: string, actor: string, id: string): Promise<void> {
  const { db, config } = context;
  const own = await db.tenant(tenantId, async (tx) => {
    await cancelSteps(tx, "fetch", [id]);
    const item = await lockEvenIfDeleted(tx, id);
    if (item.legal_hold) {
      throw new LarderError("LEGAL_HOLD", "The item is under a legal hold. Lift it, then purge.", { status: 409 });
    }
    if (isPurged(item)) return [];
    if (item.deleted_at === null) await deleteItem(tx, config, actor, id);
    await tx.update(items).set({ expires_at: NOW }).where(eq(items.id, id));
    return (await releaseItems(tx, config, actor, [id])).blobIds;
  });
  // In a transaction of its own, so that of two purges that share a source, at least one sees the other.
  const shared = await db.tenant(tenantId, async (tx) =>
    releaseFreeSources(tx, config, await sourcesOfItems(tx, [id])),
  );
  await removeSoon(context, tenantId, [...own, ...shared.blobIds]);
}

export async function lockEvenIfDeleted(tx: Tx, id: string): Promise<ItemRow> {
  const [item] = await tx.select().from(items).where(eq(items.id, id)).for("no key update");
  if (!item) throw notFound("item", id);
  return item;
}

/** An item that had lost its bytes before it was deleted can still be brought back, as it was. */
function isPurged({ deleted_at, released_at }: ItemRow): boolean {
  return deleted_at !== null && released_at !== null && released_at >= deleted_at;
}
