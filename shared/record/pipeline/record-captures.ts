import type { SQL } from "drizzle-orm";
import { and, eq, inArray, isNotNull, isNull, or } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import type { Context } from "../../platform/context/context.ts";
import { given, givenRows, insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import type { CaptureRow } from "../../platform/db/schema/items.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { anyOf, coalesce, isDistinct, plus, valuesOf, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { expiryFor } from "../items/expiry.ts";
import { duplicateColumns, finalUrlHashOf, firstOfBatch } from "./duplicates.ts";
import { settleItems } from "./settle.ts";

/** What the origin said. All of it is null for an upload. */
export type FetchFacts = Partial<
  Pick<
    CaptureRow,
    | "final_url"
    | "fetch_status"
    | "fetch_error"
    | "declared_type"
    | "etag"
    | "last_modified"
    | "robots_allowed"
    | "fetched_at"
    | "assets"
  >
>;

export interface NewCapture {
  /** For a capture that was made earlier, elsewhere. */
  id?: string;
  itemId: string;
  /** Locked by the caller: from `keepSources`, or `lockSources` for a 304. */
  sourceId: string;
  renderedSourceId?: string | null | undefined;
  facts: FetchFacts;
  /** The name that the server gave the bytes. */
  filename?: string | undefined;
}

/** Adds a capture to each item, at most one each, and moves the items on. Returns the captures' ids. */
export async function recordCaptures(tx: Tx, { config }: Context, added: NewCapture[]): Promise<string[]> {
  if (added.length === 0) return [];
  const rows = added.map(({ id = newId(), itemId, sourceId, renderedSourceId, facts }) => {
    const ids = { id, item_id: itemId, source_id: sourceId, rendered_source_id: renderedSourceId ?? null };
    return { ...facts, ...ids };
  });
  await insertRows(tx, captures, rows);

  const newest = rows.map((row, at) => ({
    id: row.item_id,
    latest_capture_id: row.id,
    latest_source_id: row.rendered_source_id ?? row.source_id,
    final_url_hash: finalUrlHashOf(row),
    original_filename: added[at]?.filename ?? null,
  }));
  const newSource = given(items.latest_source_id);
  const bytesChanged = isDistinct(items.latest_source_id, newSource);
  const itemIds = newest.map((row) => row.id);
  const moved = await valuesOf(
    tx
      .update(items)
      .set({
        latest_capture_id: given(items.latest_capture_id),
        latest_source_id: newSource,
        ...duplicateColumns(),
        original_filename: coalesce(given(items.original_filename), items.original_filename),
        // An item whose bytes had been collected starts its retention afresh.
        status: when(eq(items.status, "expired"), "pending", items.status),
        expires_at: when(
          or(eq(items.status, "expired"), isNotNull(items.released_at)),
          freshExpiry(config),
          items.expires_at,
        ),
        run_id: when(isNull(items.released_at), items.run_id, null),
        released_at: null,
        // A replaced update gets a new version, so that an approval of the one that was shown cannot adopt it unseen.
        version: when(and(items.has_update, bytesChanged), plus(items.version, 1), items.version),
      })
      .from(givenRows(items, firstOfBatch(newest)))
      .where(and(eq(items.id, given(items.id)), anyOf(items.id, itemIds)))
      .returning({ id: items.id }),
  );
  await settleItems(tx, config, moved);
  return rows.map((row) => row.id);
}

function freshExpiry(config: Config): SQL<string | null> {
  const unreviewed = when(inArray(items.status, ["pending", "expired"]), expiryFor(config, "pending"), null);
  return when(eq(items.status, "rejected"), expiryFor(config, "rejected"), unreviewed);
}
