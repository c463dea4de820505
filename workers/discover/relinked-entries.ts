// A GUID is only a hint: feeds reuse them, and taking a new page for an old one would lose it. So an entry with a new
// URL counts as known only if all else about it is as before, and the earlier URL brought its bytes.

import { and, eq, isNotNull, or } from "drizzle-orm";
import { saveFingerprints } from "../../shared/discovery/poll-records.ts";
import type { NewRow } from "../../shared/platform/db/bulk.ts";
import { sha256 } from "../../shared/platform/db/ids.ts";
import { feed_fingerprints } from "../../shared/platform/db/schema/feeds.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { anyOf, valuesOf } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import type { HashedEntry } from "./identify-entries.ts";

export const RELINKED = "Entries with a new URL, but the GUID, title and dates of a kept item, were not added again.";

export function withFingerprints(entries: HashedEntry[]): HashedEntry[] {
  const prints = entries.map(({ url, guid, title, publishedAt, updatedAt, textHash, kept }) => {
    // An entry that is known by its GUID is the other way round: it is the same if all else is as before.
    if (url === null || kept?.shares_link) return sha256(JSON.stringify([url, title, publishedAt, textHash]));
    const isTelling = guid && guid !== url && title && publishedAt;
    return isTelling ? sha256(JSON.stringify([guid, title, publishedAt, updatedAt])) : undefined;
  });
  const counts = new Map<string | undefined, number>();
  for (const print of prints) counts.set(print, (counts.get(print) ?? 0) + 1);
  return entries.map((entry, at) => ({ ...entry, fingerprint: counts.get(prints[at]) === 1 ? prints[at] : undefined }));
}

/** Of entries whose URLs were never seen, those that are not a kept, rejected or deleted item under another URL. */
export async function withoutRelinked(tx: Tx, feedId: string, unseen: HashedEntry[]): Promise<HashedEntry[]> {
  const prints = unseen.flatMap(({ fingerprint }) => fingerprint ?? []);
  if (prints.length === 0) return unseen;
  const item = tx.select().from(items).where(eq(items.url_hash, feed_fingerprints.url_hash)).limit(1).as("item");
  const isSettled = or(isNotNull(item.latest_source_id), isNotNull(item.deleted_at), eq(item.status, "rejected"));
  const relinked = await valuesOf(
    tx
      .select({ fingerprint: feed_fingerprints.fingerprint })
      .from(feed_fingerprints)
      .crossJoinLateral(item)
      .where(and(eq(feed_fingerprints.feed_id, feedId), anyOf(feed_fingerprints.fingerprint, prints), isSettled)),
  );
  const known = new Set<string | undefined>(relinked);
  return unseen.filter(({ fingerprint }) => !known.has(fingerprint));
}

/** `added` have just become items, and take the place of any earlier URL. `known` were items already. */
export async function recordFingerprints(
  tx: Tx,
  feedId: string,
  added: HashedEntry[],
  known: HashedEntry[],
): Promise<void> {
  const rowsOf = (entries: HashedEntry[]): NewRow<typeof feed_fingerprints>[] =>
    entries.flatMap(({ fingerprint, hash }) => (fingerprint ? { feed_id: feedId, fingerprint, url_hash: hash } : []));
  await saveFingerprints(tx, rowsOf(added), "replace");
  await saveFingerprints(tx, rowsOf(known), "keep");
}
