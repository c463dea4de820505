import { keyOf } from "../../platform/blobs/keys.ts";
import { inspectBlob } from "../../platform/blobs/read.ts";
import { disableIdleTimeout, retireKeys } from "../../platform/blobs/remove.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import type { ListedObject } from "./listed-objects.ts";

/**
 * Those objects without a row that cannot be anyone's only copy: their bytes were taken down, or are whole under
 * another key.
 */
export async function findExpendable({ db, store }: Context, strays: ListedObject[]): Promise<Set<ListedObject>> {
  if (strays.length === 0) return new Set();
  const facts = await db.system((tx) =>
    tx.rows<{ blocked: boolean; stored: BlobRow | null }>(
      `select exists (select from blocks where tenant_id = n.tenant_id and kind = 'content' and hash = n.hash) as blocked,
         (select to_json(b) from blobs b
          where tenant_id = n.tenant_id and kind = n.kind and hash = n.hash and status = 'uploaded') as stored
       from json_populate_recordset(null::blobs, $1) with ordinality n order by ordinality`,
      [JSON.stringify(strays.map(({ address }) => address))],
    ),
  );
  const expendable = new Set<ListedObject>();
  for (const [at, stray] of strays.entries()) {
    const { blocked, stored } = facts[at] ?? {};
    if (blocked || (stored && (await inspectBlob(store, stored)) === "valid")) expendable.add(stray);
  }
  return expendable;
}

export async function hasRow({ db }: Context, { address }: ListedObject): Promise<boolean> {
  const sql = "select from blobs where kind = $1 and hash = $2";
  return (await db.tenant(address.tenant_id, (tx) => tx.run(sql, [address.kind, address.hash]))) > 0;
}

/** An object with no row has no lock, so one is made for it: a writer of the same bytes waits on that row. */
export async function removeStray({ db, store }: Context, { address, key, size }: ListedObject): Promise<boolean> {
  const failures: unknown[] = [];
  const removed = await db.tenant(address.tenant_id, async (tx) => {
    await disableIdleTimeout(tx);
    const id = newId();
    const [row] = await tx.insertRaw<BlobRow>(
      "blobs",
      [{ id, ...address, size, mime: "application/octet-stream", status: "deleting" }],
      "on conflict (tenant_id, kind, hash) do update set status = blobs.status returning *",
    );
    const stray = row !== undefined && (row.id === id || keyOf(row) !== key);
    if (stray) await store.remove(key).catch((error) => failures.push(error));
    if (failures.length > 0) await retireKeys(tx, [address]);
    await tx.run("delete from blobs where id = $1", [id]);
    return stray;
  });
  if (failures.length > 0) throw failures[0];
  return removed;
}
