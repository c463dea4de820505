import type { SQL } from "drizzle-orm";
import { and, eq, isNull, lte, not, sql } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { items } from "../../platform/db/schema/items.ts";
import { fromNow } from "../../platform/db/sql.ts";
import type { ItemStage, ItemStatus } from "../../platform/db/vocabulary.ts";

/** When an item that takes this status now stops keeping its bytes. Null is never. */
export function expiryFor(config: Config, status: ItemStatus): SQL<string | null> {
  const { pendingMs, rejectedMs } = config.retention;
  const keptMs = { pending: pendingMs, rejected: rejectedMs, expired: 0, approved: null, published: null }[status];
  return keptMs === null ? sql`null::timestamptz` : fromNow(keptMs);
}

const WARNING_MS = 14 * 86_400_000;

/** On `items`: unreviewed, and due to lose its bytes within 14 days. */
export const EXPIRES_SOON: SQL | undefined = and(
  eq(items.status, "pending"),
  isNull(items.released_at),
  isNull(items.deleted_at),
  not(items.legal_hold),
  lte(items.expires_at, fromNow(WARNING_MS)),
);

export function hasStopped(stage: ItemStage): boolean {
  return stage === "ready" || stage === "skipped" || stage === "failed";
}

export function isPinned(status: ItemStatus): boolean {
  return status === "approved" || status === "published";
}
