import type { Tx } from "../../platform/db/transaction.ts";

/** These rows are only a memory of recent requests, so those unused for a month go. */
export async function forgetQuietHosts(tx: Tx): Promise<void> {
  await tx.run("delete from hosts where greatest(last_request_at, paused_until) < now() - interval '30 days'");
  await tx.run("delete from robots_files where greatest(expires_at, reading_until) < now() - interval '30 days'");
}
