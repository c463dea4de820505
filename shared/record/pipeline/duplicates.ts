// What `recordCaptures` sets an item's `duplicate_of` to. It is all one expression, so that it costs no query.

import { and, eq, isNotNull, isNull, ne, type SQL, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { isHomePage } from "../../base/urls/home-page.ts";
import { resolveWebUrl } from "../../base/urls/identity.ts";
import { given } from "../../platform/db/bulk.ts";
import type { CaptureRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { coalesce, isDistinct, scalar, subquery, truthOf, when } from "../../platform/db/sql.ts";
import { urlHashOf } from "../items/item-identity.ts";

const other = alias(items, "other");

/** The item is one of several that one URL serves: a route of an application, or an entry of a changelog. */
const SHARES_ITS_URL = truthOf(sql`${items.url} ~ '#(/|!/?)[^/]' or ${items.options} -> 'entry' ? 'shares_link'`);

/** Many unrelated URLs end at a site's home page, since it stands in for those that have gone. */
export function finalUrlHashOf({ final_url, fetch_status }: Partial<CaptureRow>): string | null {
  const url = final_url && fetch_status ? resolveWebUrl(final_url) : null;
  return url && !isHomePage(url.href) ? urlHashOf(url) : null;
}

/** For each of the items that are captured together, the first of them with the same bytes or final URL. */
export function firstOfBatch<Row extends { id: string; latest_source_id: string; final_url_hash: string | null }>(
  rows: Row[],
): (Row & { duplicate_of: string })[] {
  const firstBy = new Map<string | null, string>();
  return rows.map((row) => {
    const first = firstBy.get(row.latest_source_id) ?? firstBy.get(row.final_url_hash) ?? row.id;
    for (const key of [row.latest_source_id, row.final_url_hash]) if (key && !firstBy.has(key)) firstBy.set(key, first);
    return { ...row, duplicate_of: first };
  });
}

/** The columns to set in an update of `items` from the rows of `firstOfBatch`. */
export function duplicateColumns(): { final_url_hash: SQL; duplicate_of: SQL } {
  const [newSource, finalHash] = [given(items.latest_source_id), given(items.final_url_hash)];
  const firstWithTheBytes = subquery
    .select({ id: other.id })
    .from(other)
    .where(and(eq(other.latest_source_id, newSource), isNull(other.deleted_at)))
    .orderBy(other.id)
    .limit(1);
  const firstOfGroup = (...conditions: SQL[]) =>
    scalar(
      subquery
        .select({ id: coalesce(other.duplicate_of, other.id) })
        .from(other)
        .where(and(...conditions, ne(other.id, items.id), isNull(other.deleted_at)))
        .limit(1),
    );
  const redirectedTo = sql`nullif(${finalHash}, ${items.url_hash})`;
  const candidates = [
    sql`nullif(${scalar(firstWithTheBytes)}, ${items.id})`,
    firstOfGroup(eq(other.final_url_hash, finalHash)),
    firstOfGroup(eq(other.url_hash, redirectedTo), isNull(other.final_url_hash), isNotNull(other.latest_source_id)),
    when(isDistinct(items.latest_source_id, newSource), given(items.duplicate_of), null),
  ];
  const first = sql`coalesce(${sql.join(candidates, sql`, `)})`;
  return {
    final_url_hash: when(SHARES_ITS_URL, null, redirectedTo),
    duplicate_of: when(SHARES_ITS_URL, null, sql`nullif(${first}, ${items.id})`),
  };
}
