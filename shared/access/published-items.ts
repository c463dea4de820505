import { and, desc, eq, getTableColumns, isNull, max } from "drizzle-orm";
import { observations } from "../platform/db/schema/entities.ts";
import type { ItemRow } from "../platform/db/schema/items.ts";
import { items } from "../platform/db/schema/items.ts";
import { greatest, scalar } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { matchesFilter } from "../record/items/list-items.ts";

export type PublishedItem = ItemRow & { updated: string };

/** The items that were published last. `updated` is the time of the review, or of a later correction. */
export function latestPublished(tx: Tx, tag: string | undefined, limit: number): Promise<PublishedItem[]> {
  const lastCorrection = scalar(
    tx
      .select({ at: max(observations.observed_at) })
      .from(observations)
      .where(and(eq(observations.entity_id, items.id), eq(observations.origin, "correction"))),
  );
  return tx
    .select({
      ...getTableColumns(items),
      updated: greatest(items.created_at, greatest(items.reviewed_at, lastCorrection)),
    })
    .from(items)
    .where(and(matchesFilter({ status: "published", tag }), isNull(items.released_at)))
    .orderBy(desc(items.reviewed_at), desc(items.id))
    .limit(limit);
}
