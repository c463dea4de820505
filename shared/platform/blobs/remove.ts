import { sql } from "drizzle-orm";
import { insertRows } from "../db/bulk.ts";
import { retired_keys } from "../db/schema/blobs.ts";
import { excluded, greatest } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import { type BlobAddress, keyOf } from "./keys.ts";
import type { BlobStore } from "./store.ts";

const ANY_TIME = new Date(8.64e15);

/**
 * For a transaction that holds a blob's lock while it deletes the object. Postgres ends one that stays idle for a
 * lease. The delete, held up by a slow store or a frozen process, would then hit bytes that a writer has stored again.
 */
export async function disableIdleTimeout(tx: Tx): Promise<void> {
  await tx.execute(sql`set local idle_in_transaction_session_timeout = 0; set local tcp_keepalives_idle = 60`);
}

/** Removes a locked blob's object, under its present key and all that it has had. Follow a failure with `retireKeys`. */
export async function removeObjects(store: BlobStore, blob: BlobAddress, halfWritten = false): Promise<void> {
  for (let generation = 0; generation <= blob.generation; generation++) {
    const key = keyOf({ ...blob, generation });
    await store.remove(key);
    if (halfWritten) await store.abortStaleWrites(key, ANY_TIME, false);
  }
}

/** A delete that got no answer may land at any time, even after a retry has worked. Commit this with the lock held. */
export async function retireKeys(tx: Tx, blobs: BlobAddress[]): Promise<void> {
  const keys = blobs.map(({ kind, hash, generation }) => ({ kind, hash, generation }));
  await insertRows(tx, retired_keys, keys).onConflictDoUpdate({
    target: [retired_keys.tenant_id, retired_keys.kind, retired_keys.hash],
    set: { generation: greatest(retired_keys.generation, excluded(retired_keys.generation)) },
  });
}
