import { and, eq, lt } from "drizzle-orm";
import type { Config } from "../base/config/config.ts";
import type { Reason } from "../base/errors/larder-error.ts";
import { storableJson } from "../base/text/storable.ts";
import type { NewRow } from "../platform/db/bulk.ts";
import { insertRows } from "../platform/db/bulk.ts";
import type { PollReport } from "../platform/db/json/poll-report.ts";
import type { FeedDocumentRow, FeedRow } from "../platform/db/schema/feeds.ts";
import { feed_dates, feed_documents, feed_fingerprints, feeds } from "../platform/db/schema/feeds.ts";
import { ago, excluded, NOW, plus } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { urlHashOf } from "../record/items/item-identity.ts";
import { sealUrls } from "./logins.ts";

// What a poll writes: the feed's own row, and what is remembered of its documents and entries.

const FORGET_DOCUMENTS_AFTER_MS = 90 * 86_400_000;

export type PollFindings = Partial<Pick<FeedRow, "kind" | "title" | "url" | "moved_from" | "found_urls">>;
export type DocumentFacts = Omit<typeof feed_documents.$inferInsert, "tenant_id" | "feed_id" | "url_hash" | "read_at">;

export async function saveOpenPoll(tx: Tx, feedId: string, report: PollReport): Promise<void> {
  await tx
    .update(feeds)
    .set({ open_poll: storableJson(report) })
    .where(eq(feeds.id, feedId));
}

/** `feed` has its URLs with their logins. */
export async function saveFindings(tx: Tx, config: Config, feed: FeedRow, findings: PollFindings): Promise<void> {
  const urls = await sealUrls(config, feed.id, { ...feed, ...findings });
  await tx
    .update(feeds)
    .set({ ...findings, ...urls })
    .where(eq(feeds.id, feed.id));
}

interface PollResult {
  /** Unset: the report that the poll had saved so far. */
  report: PollReport | undefined;
  error: Reason | undefined;
  pause: boolean;
}

/** Writes the feed's health. Undefined if the feed has been removed. */
export async function closePoll(
  tx: Tx,
  feedId: string,
  { report, error, pause }: PollResult,
): Promise<FeedRow | undefined> {
  const health = error
    ? { error, failures: plus(feeds.failures, 1) }
    : { error: null, failures: 0, last_success_at: NOW };
  const [feed] = await tx
    .update(feeds)
    .set({
      last_polled_at: NOW,
      last_poll: report ?? feeds.open_poll,
      open_poll: null,
      ...health,
      ...(pause && { paused: true }),
    })
    .where(eq(feeds.id, feedId))
    .returning();
  await tx
    .delete(feed_documents)
    .where(and(eq(feed_documents.feed_id, feedId), lt(feed_documents.read_at, ago(FORGET_DOCUMENTS_AFTER_MS))));
  return feed;
}

/** By the hash of each document's URL. */
export async function readDocuments(tx: Tx, feedId: string): Promise<Map<string, FeedDocumentRow>> {
  const rows = await tx.select().from(feed_documents).where(eq(feed_documents.feed_id, feedId));
  return new Map(rows.map((row) => [row.url_hash, row]));
}

/** Facts that are left out stay as they were. */
export async function saveDocument(tx: Tx, feedId: string, url: string, facts: DocumentFacts): Promise<void> {
  const storable = storableJson(facts);
  await tx
    .insert(feed_documents)
    .values({ feed_id: feedId, url_hash: urlHashOf(url), ...storable })
    .onConflictDoUpdate({
      target: [feed_documents.feed_id, feed_documents.url_hash],
      set: { ...storable, read_at: NOW },
    });
}

export async function saveDates(tx: Tx, rows: NewRow<typeof feed_dates>[]): Promise<void> {
  if (rows.length === 0) return;
  await insertRows(tx, feed_dates, rows).onConflictDoUpdate({
    target: [feed_dates.feed_id, feed_dates.url_hash],
    set: { updated_at: excluded(feed_dates.updated_at) },
  });
}

export async function saveFingerprints(
  tx: Tx,
  rows: NewRow<typeof feed_fingerprints>[],
  whenKnown: "replace" | "keep",
): Promise<void> {
  if (rows.length === 0) return;
  const insert = insertRows(tx, feed_fingerprints, rows);
  const target = [feed_fingerprints.feed_id, feed_fingerprints.fingerprint];
  await (whenKnown === "keep"
    ? insert.onConflictDoNothing({ target })
    : insert.onConflictDoUpdate({ target, set: { url_hash: excluded(feed_fingerprints.url_hash) } }));
}
