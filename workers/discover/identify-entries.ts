// An entry is known by its link. One that has none, or shares it with others, is known by its GUID, or else by its
// title and date.

import { and, eq, sql } from "drizzle-orm";
import type { FeedEntry } from "../../shared/formats/feeds/document.ts";
import { sha256 } from "../../shared/platform/db/ids.ts";
import type { KeptEntry } from "../../shared/platform/db/json/item-options.ts";
import { observations } from "../../shared/platform/db/schema/entities.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { list, scalar } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { asTenantOf } from "../../shared/platform/queue/step.ts";
import { findItemHashes } from "../../shared/record/items/item-identity.ts";
import type { Poll } from "./poll.ts";
import { withFingerprints } from "./relinked-entries.ts";

export interface HashedEntry extends FeedEntry<string | null> {
  /** The `url_hash` of its item. */
  hash: string;
  /** Unset for a line of a sitemap or a link of a listing. */
  kept?: KeptEntry | undefined;
  /** Stands for its GUID, title and dates. Unset if it lacks one, or shares them with another entry. */
  fingerprint?: string | undefined;
}

type Entry = FeedEntry<string | null>;
type KeptAs = HashedEntry & { kept: KeptEntry; url: string };

/** An item, and what the entry that it was made from said. */
interface Owner {
  url: string | null;
  feed_id: string | null;
  key: string | null;
  hints: Record<string, unknown> | null;
}

/** Gives each distinct entry the identity of its item. */
export async function identifyEntries(poll: Poll, entries: Entry[]): Promise<HashedEntry[]> {
  if (entries.length === 0) return [];
  const guidCounts = new Map<string | undefined, number>();
  for (const { guid } of entries) guidCounts.set(guid, (guidCounts.get(guid) ?? 0) + 1);
  const keptOf = (entry: Entry): KeptEntry | undefined => {
    if (entry.raw === undefined) return undefined;
    const key = sha256(hasGuid(entry) && guidCounts.get(entry.guid) === 1 ? `guid ${entry.guid}` : printOf(entry));
    return { hash: sha256(entry.raw), key: key.slice(0, 32), text_bytes: entry.textBytes ?? 0 };
  };

  return asTenantOf(poll.context, poll.step, async (tx) => {
    const linked = entries.flatMap((entry) => (entry.url === null ? [] : { entry, url: entry.wrapper ?? entry.url }));
    const hashes = await findItemHashes(
      tx,
      linked.map(({ url }) => url),
    );
    const byLink = new Map<string, HashedEntry[]>();
    for (const [at, { entry }] of linked.entries()) {
      const hash = hashes[at] as string;
      const group = byLink.get(hash) ?? [];
      if (group.push({ ...entry, hash, kept: keptOf(entry) }) === 1) byLink.set(hash, group);
    }
    const candidates = [...byLink.values()].flat().filter(canStandAlone);
    const owners = await findOwners(
      tx,
      candidates.flatMap((entry) => [entry.hash, apart(entry).hash]),
    );
    const unlinked = entries.flatMap((entry) => {
      const kept = entry.url === null && keptOf(entry);
      if (!kept) return [];
      const hash = sha256(`entry ${poll.feed.url_hash} ${kept.key}`);
      return { ...entry, hash, kept: { ...kept, text_bytes: kept.text_bytes || 1 } };
    });
    const all = [...[...byLink.values()].flatMap((group) => separate(poll, group, owners)), ...unlinked];
    return withFingerprints(distinctBy(all, ({ hash }) => hash));
  });
}

/** Of entries with one link, those that are items. The one that the link's item was made from keeps that item. */
function separate({ feed }: Poll, group: HashedEntry[], owners: Map<string | null, Owner>): HashedEntry[] {
  const first = group[0] as HashedEntry;
  // Links that differ in their tracking parameters are one story, told twice.
  const sharing = group.filter(canStandAlone).filter(({ url }) => pageOf(url) === pageOf(first.url));
  const distinct = distinctBy(sharing, printOf);
  const owner = owners.get(first.hash);
  const [only] = distinct;
  if (!only) return [first];
  if (distinct.length > 1) return distinct.map((entry) => (owner && isOwnerOf(entry, owner) ? entry : apart(entry)));
  const isApart = owners.has(apart(only).hash) || (owner?.feed_id === feed.id && succeeds(only, owner));
  return [isApart ? apart(only) : first];
}

function canStandAlone(entry: HashedEntry): entry is KeptAs {
  const { url, kept, title, enclosures = [] } = entry;
  return Boolean(url && kept && (kept.text_bytes > 0 || enclosures.length > 0 || (title && fragmentOf(url))));
}

/** As an item of its own. It shows the entry, unless that is no more than a title. */
function apart(entry: KeptAs): HashedEntry {
  const text_bytes = entry.kept.text_bytes || Number(Boolean(entry.enclosures?.length));
  const hash = sha256(`entry ${entry.hash} ${entry.kept.key}`);
  return { ...entry, hash, kept: { ...entry.kept, text_bytes, shares_link: true } };
}

function isOwnerOf({ url, kept, title, publishedAt }: KeptAs, { key, hints, ...owner }: Owner): boolean {
  if (key === kept.key) return true;
  if (fragmentOf(url) !== fragmentOf(owner.url)) return false;
  return fragmentOf(url) !== "" || (hints?.title === title && (hints?.published_at ?? null) === publishedAt);
}

/** A feed may hold only its latest entry. An entry that was edited keeps its GUID, or its title, or its date. */
function succeeds(entry: KeptAs, owner: Owner): boolean {
  const { hints } = owner;
  if (!hints?.title || isOwnerOf(entry, owner) || pageOf(entry.url) !== pageOf(owner.url)) return false;
  if (!entry.title || entry.title === hints.title) return false;
  const hasOtherDate = entry.publishedAt !== (hints.published_at ?? null);
  return fragmentOf(entry.url) !== fragmentOf(owner.url) || (hasGuid(entry) && hasOtherDate && owner.key !== null);
}

async function findOwners(tx: Tx, hashes: string[]): Promise<Map<string | null, Owner>> {
  if (hashes.length === 0) return new Map();
  // Each hash is looked up by itself: until a fast-growing table is analysed, "= any" scans the whole tenant.
  const hash = sql<string>`entry_hash`;
  const item = tx.select().from(items).where(eq(items.url_hash, hash)).limit(1).as("item");
  const rows = await tx
    .select({
      hash,
      url: item.url,
      feed_id: item.feed_id,
      key: sql<string | null>`${item.options} -> 'entry' ->> 'key'`,
      hints: scalar(
        tx
          .select({ properties: observations.properties })
          .from(observations)
          .where(and(eq(observations.entity_id, item.id), eq(observations.origin, "feed")))
          .orderBy(observations.id)
          .limit(1),
      ),
    })
    .from(sql`unnest(${list([...new Set(hashes)])}::text[]) ${hash}`)
    .crossJoinLateral(item);
  return new Map(rows.map((row) => [row.hash, row]));
}

function hasGuid({ guid, url }: Entry): boolean {
  return Boolean(guid) && guid !== url;
}

function printOf({ url, title, textHash, publishedAt, enclosures }: Entry): string {
  // Where there is neither a date nor a fragment, entries with one title differ only in their text.
  const text = title && (publishedAt || fragmentOf(url)) ? null : textHash;
  return JSON.stringify([fragmentOf(url), title, publishedAt, text, enclosures?.[0]?.url.split("?")[0]]);
}

function pageOf(url: string | null): string | undefined {
  return url?.split("#", 1)[0];
}

function fragmentOf(url: string | null): string {
  return /#(.*)/.exec(url ?? "")?.[1] ?? "";
}

function distinctBy<T>(values: T[], keyOf: (value: T) => string): T[] {
  const seen = new Set<string>();
  return values.filter((value) => !seen.has(keyOf(value)) && seen.add(keyOf(value)));
}
