// A GUID is only a hint: feeds reuse them, and taking a new page for an old one would lose it. So an entry with a new
// URL counts as known only if all else about it is as before, and the earlier URL brought its bytes.

import type { FeedEntry } from "../../shared/formats/feeds/document.ts";
import { sha256 } from "../../shared/platform/db/ids.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";

export interface HashedEntry extends FeedEntry {
  hash: string;
  /** Stands for its GUID, title and dates. Unset if it lacks one, or shares them with another entry. */
  fingerprint?: string | undefined;
}

export const RELINKED = "Entries with a new URL, but the GUID, title and dates of a kept item, were not added again.";

export function withFingerprints(entries: HashedEntry[]): HashedEntry[] {
  const prints = entries.map(({ url, guid, title, publishedAt, updatedAt }) =>
    guid && guid !== url && title && publishedAt
      ? sha256(JSON.stringify([guid, title, publishedAt, updatedAt]))
      : undefined,
  );
  const counts = new Map<string | undefined, number>();
  for (const print of prints) counts.set(print, (counts.get(print) ?? 0) + 1);
  return entries.map((entry, at) => ({ ...entry, fingerprint: counts.get(prints[at]) === 1 ? prints[at] : undefined }));
}

/** Of entries whose URLs were never seen, those that are not a kept, rejected or deleted item under another URL. */
export async function withoutRelinked(tx: Tx, feedId: string, unseen: HashedEntry[]): Promise<HashedEntry[]> {
  const prints = unseen.flatMap(({ fingerprint }) => fingerprint ?? []);
  if (prints.length === 0) return unseen;
  const relinked = await tx.ids(
    `select f.fingerprint as id from feed_fingerprints f, lateral (select * from items where url_hash = f.url_hash limit 1) i
     where f.feed_id = $1 and f.fingerprint = any($2)
       and (i.latest_source_id is not null or i.deleted_at is not null or i.status = 'rejected')`,
    [feedId, prints],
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
  const rowsOf = (entries: HashedEntry[]): Record<string, string>[] =>
    entries.flatMap(({ fingerprint, hash }) => (fingerprint ? { feed_id: feedId, fingerprint, url_hash: hash } : []));
  const conflict = "on conflict (feed_id, fingerprint) do";
  await tx.insertRaw("feed_fingerprints", rowsOf(added), `${conflict} update set url_hash = excluded.url_hash`);
  await tx.insertRaw("feed_fingerprints", rowsOf(known), `${conflict} nothing`);
}
