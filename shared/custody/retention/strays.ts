import { and, eq } from "drizzle-orm";
import { keyOf } from "../../platform/blobs/keys.ts";
import { inspectBlob } from "../../platform/blobs/read.ts";
import { disableIdleTimeout, retireKeys } from "../../platform/blobs/remove.ts";
import type { Context } from "../../platform/context/context.ts";
import { given, givenRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import { blobs } from "../../platform/db/schema/blobs.ts";
import { blocklist } from "../../platform/db/schema/blocklist.ts";
import { hasRow } from "../../platform/db/sql.ts";
import type { ListedObject } from "./listed-objects.ts";
import { findRowsAt } from "./listed-objects.ts";

/**
 * Those objects without a row that cannot be anyone's only copy: their bytes were taken down, or are whole under
 * another key.
 */
export async function findExpendable({ db, store }: Context, strays: ListedObject[]): Promise<Set<ListedObject>> {
  if (strays.length === 0) return new Set();
  const addresses = strays.map(({ address }) => address);
  const isBlocked = and(
    eq(blocklist.tenant_id, given(blobs.tenant_id)),
    eq(blocklist.kind, "content"),
    eq(blocklist.hash, given(blobs.hash)),
  );
  const { blocks, rows } = await db.system(async (tx) => ({
    blocks: await tx
      .select({ tenant_id: given(blobs.tenant_id), hash: given(blobs.hash) })
      .from(givenRows(blobs, addresses))
      .where(hasRow(blocklist, isBlocked)),
    rows: await findRowsAt(tx, addresses),
  }));
  const expendable = new Set<ListedObject>();
  for (const stray of strays) {
    const { tenant_id, kind, hash } = stray.address;
    const blocked = blocks.some((block) => block.hash === hash && block.tenant_id === tenant_id);
    const stored = rows.find(
      (row) => row.hash === hash && row.tenant_id === tenant_id && row.kind === kind && row.status === "uploaded",
    );
    if (blocked || (stored && (await inspectBlob(store, stored)) === "valid")) expendable.add(stray);
  }
  return expendable;
}

export async function hasBlobRow({ db }: Context, { address }: ListedObject): Promise<boolean> {
  return (await db.tenant(address.tenant_id, (tx) => findRowsAt(tx, [address]))).length > 0;
}

/** An object with no row has no lock, so one is made for it: a writer of the same bytes waits on that row. */
export async function removeStray({ db, store }: Context, { address, key, size }: ListedObject): Promise<boolean> {
  const failures: unknown[] = [];
  const removed = await db.tenant(address.tenant_id, async (tx) => {
    await disableIdleTimeout(tx);
    const id = newId();
    // The update changes nothing. It locks and returns a row that is already there.
    const [row] = await tx
      .insert(blobs)
      .values({ id, ...address, size, mime: "application/octet-stream", status: "deleting" })
      .onConflictDoUpdate({ target: [blobs.tenant_id, blobs.kind, blobs.hash], set: { status: blobs.status } })
      .returning();
    const stray = row !== undefined && (row.id === id || keyOf(row) !== key);
    if (stray) await store.remove(key).catch((error) => failures.push(error));
    if (failures.length > 0) await retireKeys(tx, [address]);
    await tx.delete(blobs).where(eq(blobs.id, id));
    return stray;
  });
  if (failures.length > 0) throw failures[0];
  return removed;
}
