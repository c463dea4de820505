// An item shows its feed's entry when it has no page of its own, or the page is refused, gone, walled or a teaser.

import { and, desc, eq, isNull, lt } from "drizzle-orm";
import { FEED_ENTRY } from "../../base/mime/types.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { captures, type ItemRow, items } from "../../platform/db/schema/items.ts";
import { artifacts } from "../../platform/db/schema/runs.ts";
import { anyOf, columnOfRow, hasRow, isDistinct, scalar } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { ARTIFACT_IS_HELD } from "../artifacts/read.ts";
import { INTERPRETED_SOURCE_ID } from "../captures/capture-view.ts";

export const ENTRY_ARTIFACT = "feed-entry";

/** An entry often adds a line of its own to the page's text, such as where it first appeared. */
const TEASER = { factor: 1.3, margin: 100 };

export function hasEntryText({ options }: Pick<ItemRow, "options">): boolean {
  return (options.entry?.text_bytes ?? 0) > 0;
}

export async function requestEntries(tx: Tx, itemIds: Iterable<string>): Promise<void> {
  await recordSteps(
    tx,
    [...itemIds].map((subjectId) => ({ kind: "feed-entry", subjectId })),
    "again",
  );
}

/** Of these items, whose fetch has ended, those whose newest capture should be their entry and is not. */
export async function findNeedingEntry(tx: Tx, itemIds: string[]): Promise<Set<string>> {
  if (itemIds.length === 0) return new Set();
  const isHeldEntry = and(eq(artifacts.item_id, items.id), eq(artifacts.name, ENTRY_ARTIFACT), ARTIFACT_IS_HELD);
  const isPageText = and(eq(artifacts.run_id, sources.current_run_id), eq(artifacts.name, "text"));
  const rows = await tx
    .select({
      id: items.id,
      options: items.options,
      run_id: items.run_id,
      shown_type: columnOfRow(captures.declared_type, items.capture_id),
      mime: sources.mime,
      content_hash: sources.content_hash,
      run_error: sources.run_error,
      page_bytes: scalar(tx.select({ size: artifacts.size }).from(artifacts).where(isPageText)),
    })
    .from(items)
    .leftJoin(sources, and(eq(sources.id, items.latest_source_id), isNull(sources.storage_deleted_at)))
    .where(and(anyOf(items.id, itemIds), hasRow(artifacts, isHeldEntry)));
  const needing = rows.filter(({ options: { entry }, mime, run_error, page_bytes, ...item }) => {
    if (!entry?.text_bytes) return false;
    if (mime === FEED_ENTRY) return item.content_hash !== entry.hash;
    if (mime === null || entry.shares_link) return true;
    const hasNoPage = item.run_id === null || item.shown_type === FEED_ENTRY;
    if (run_error) return hasNoPage && ["ACCESS_WALL", "PAGE_GONE"].includes(run_error.code);
    if (mime !== "text/html" || page_bytes === null) return false;
    return page_bytes === 0 || entry.text_bytes > page_bytes * TEASER.factor + TEASER.margin;
  });
  return new Set(needing.map(({ id }) => id));
}

/** For items that show their entry, the words that say so and why. */
export async function explainEntries(tx: Tx, showing: ItemRow[]): Promise<Map<string, string>> {
  if (showing.length === 0) return new Map();
  const attempts = await tx
    .selectDistinctOn([captures.item_id], {
      item_id: captures.item_id,
      fetch_error: captures.fetch_error,
      run_error: sources.run_error,
    })
    .from(captures)
    .innerJoin(items, eq(items.id, captures.item_id))
    .leftJoin(sources, eq(sources.id, INTERPRETED_SOURCE_ID))
    .where(
      and(
        anyOf(
          captures.item_id,
          showing.map(({ id }) => id),
        ),
        lt(captures.id, items.capture_id),
        isDistinct(captures.declared_type, FEED_ENTRY),
      ),
    )
    .orderBy(captures.item_id, desc(captures.id));
  const why = ({ id, url, options }: ItemRow): string => {
    if (url === null) return "It has no link.";
    if (options.entry?.shares_link) return "Other entries have the same link.";
    const attempt = attempts.find(({ item_id }) => item_id === id);
    const failure = attempt?.fetch_error?.replace(/^\w+: /, "") ?? attempt?.run_error?.message;
    return failure ?? "Its page has only a part of it.";
  };
  return new Map(showing.map((item) => [item.id, `The text is from the feed's entry. ${why(item)}`]));
}
