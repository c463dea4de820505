import { lt } from "drizzle-orm";
import { hosts, robots_files } from "../../platform/db/schema/hosts.ts";
import { ago, greatest } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

/** These rows are only a memory of recent requests, so those unused for a month go. */
export async function forgetQuietHosts(tx: Tx): Promise<void> {
  const longAgo = ago(30 * 24 * 3600_000);
  await tx.delete(hosts).where(lt(greatest(hosts.last_request_at, hosts.paused_until), longAgo));
  await tx.delete(robots_files).where(lt(greatest(robots_files.expires_at, robots_files.reading_until), longAgo));
}
