import type { SQL } from "drizzle-orm";
import { sql } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { fromNow } from "../../platform/db/sql.ts";
import type { ItemStatus } from "../../platform/db/vocabulary.ts";

/** When an item that takes this status now stops keeping its bytes. Null is never. */
export function expiryFor(config: Config, status: ItemStatus): SQL<string | null> {
  const { pendingMs, rejectedMs } = config.retention;
  const keptMs = { pending: pendingMs, rejected: rejectedMs, expired: 0, approved: null, published: null }[status];
  return keptMs === null ? sql`null::timestamptz` : fromNow(keptMs);
}

export function isPinned(status: ItemStatus): boolean {
  return status === "approved" || status === "published";
}
