import type { SQL } from "drizzle-orm";
import { eq } from "drizzle-orm";
import { sources } from "../../shared/platform/db/schema/blobs.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { scalar, subquery } from "../../shared/platform/db/sql.ts";
import type { Step } from "../../shared/platform/queue/step.ts";

/** On `sources`: the oldest item whose newest bytes these are. An attachment's source has none. */
export const FIRST_ITEM_ID: SQL<string | null> = scalar(
  subquery
    .select({ id: items.id })
    .from(items)
    .where(eq(items.latest_source_id, sources.id))
    .orderBy(items.created_at)
    .limit(1),
);

/** A step knows only its run, while an operator searches the log for an item. */
export function nameInLog(step: Step, sourceId: string, itemId: string | null): void {
  step.log = step.log.child({ source_id: sourceId, item_id: itemId ?? undefined });
}
