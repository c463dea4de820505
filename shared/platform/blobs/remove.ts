import type { Tx } from "../db/transaction.ts";
import { type BlobAddress, keyOf } from "./keys.ts";
import type { BlobStore } from "./store.ts";

const ANY_TIME = new Date(8.64e15);

/**
 * For a transaction that holds a blob's lock while it deletes the object. Postgres ends one that stays silent for a
 * lease. The delete, held up by a slow store or a frozen process, would then hit bytes that a writer has stored again.
 */
export async function keepLocksWhileSilent(tx: Tx): Promise<void> {
  await tx.run("set local idle_in_transaction_session_timeout = 0; set local tcp_keepalives_idle = 60");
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
  await tx.insert(
    "retired_keys",
    blobs.map(({ kind, hash, generation }) => ({ kind, hash, generation })),
    `on conflict (tenant_id, kind, hash) do update
     set generation = greatest(retired_keys.generation, excluded.generation)`,
  );
}
