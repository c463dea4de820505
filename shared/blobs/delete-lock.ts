import type { Tx } from "../db/transaction.ts";

/**
 * For a transaction that holds a blob's lock while it deletes the object. Postgres ends one that stays silent for a
 * lease. The delete, held up by a slow store or a frozen process, would then hit bytes that a writer has stored again.
 */
export async function keepLocksWhileSilent(tx: Tx): Promise<void> {
  await tx.run("set local idle_in_transaction_session_timeout = 0; set local tcp_keepalives_idle = 60");
}
