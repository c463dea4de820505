import type { SQL } from "drizzle-orm";
import { and, eq, gte, lt, not, sql } from "drizzle-orm";
import type { BackfillFilter } from "../../platform/db/json/backfill-filter.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, hasRow, jsonb } from "../../platform/db/sql.ts";
import { instantOf, isOfType } from "../../record/items/list-items.ts";
import { HAS_LABELS } from "./labels.ts";

/** The filter as a condition on `items` joined with their newest `sources`. */
export function sourceMatchesFilter(filter: BackfillFilter): SQL | undefined {
  const { feed_id, mime, status, stage, tag, since, until, item_ids, source_ids, reviewed, ...config } = filter;
  return and(
    ifSet(feed_id, (id) => eq(items.feed_id, id)),
    status && eq(items.status, status),
    stage && eq(items.stage, stage),
    ifSet(tag, (name) => sql`${items.fields} -> 'tags' ? ${name}`),
    ifSet(since, (time) => gte(items.created_at, instantOf(time))),
    ifSet(until, (time) => lt(items.created_at, instantOf(time))),
    reviewed === undefined ? undefined : reviewed ? HAS_LABELS : not(HAS_LABELS),
    item_ids && anyOf(items.id, item_ids),
    source_ids && anyOf(sources.id, source_ids),
    ifSet(mime, isOfType),
    Object.keys(config).length > 0
      ? hasRow(runs, eq(runs.id, sources.current_run_id), sql`${runs.interpretation_config} @> ${jsonb(config)}`)
      : undefined,
  );
}

function ifSet(value: string | undefined, condition: (value: string) => SQL): SQL | undefined {
  return value === undefined ? undefined : condition(value);
}
