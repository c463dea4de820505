import { and, eq, isNull, sql } from "drizzle-orm";
import { urlIdentity } from "../../shared/base/urls/identity.ts";
import { saveDates } from "../../shared/discovery/poll-records.ts";
import { warn } from "../../shared/discovery/poll-report.ts";
import { parseInterval } from "../../shared/discovery/schedule.ts";
import type { BlobDraft } from "../../shared/platform/blobs/write-through.ts";
import { withStoredBlobs } from "../../shared/platform/blobs/write-through.ts";
import { findBlocked } from "../../shared/platform/blocklist.ts";
import type { KeptEntry } from "../../shared/platform/db/json/item-options.ts";
import type { PollReport } from "../../shared/platform/db/json/poll-report.ts";
import type { BlobRow } from "../../shared/platform/db/schema/blobs.ts";
import { feed_dates } from "../../shared/platform/db/schema/feeds.ts";
import { captures, items } from "../../shared/platform/db/schema/items.ts";
import { list, noneOf, scalar, truthOf } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { PRIORITY } from "../../shared/platform/queue/catalogue.ts";
import { asTenantOf } from "../../shared/platform/queue/step.ts";
import { blobDraftsOf, INLINE_BYTES } from "../../shared/record/artifacts/write.ts";
import { requestEntries } from "../../shared/record/items/feed-entry.ts";
import { requestFetch } from "../../shared/record/items/request-fetch.ts";
import type { AddOptions, Hints, NewItem } from "../../shared/record/pipeline/add-urls.ts";
import { addItems } from "../../shared/record/pipeline/add-urls.ts";
import { storageRoom } from "../../shared/record/sources/quotas.ts";
import type { HashedEntry } from "./identify-entries.ts";
import { dropEarlierEntries, entryArtifactOf, hasRoom, keepEntries } from "./keep-entries.ts";
import type { Poll } from "./poll.ts";
import { commitProgress } from "./poll.ts";
import { RELINKED, recordFingerprints, withoutRelinked } from "./relinked-entries.ts";

interface KnownItem {
  id: string;
  url: string | null;
  /** Still wanted: neither rejected, expired, deleted nor taken down. */
  live: boolean;
  /** The feed's last date for it. */
  dated_at: string | null;
  fetched_at: string | null;
  created_at: string;
  entry: KeptEntry | null;
}

/** When nearly all of at least this many entries change at once, the feed is printing the current time as their date. */
const MIN_MASS_CHANGE = 50;

export function roomLeft({ settings, context }: Poll, report: PollReport): number {
  return Math.max(0, (settings.max_new_items ?? context.config.discovery.maxNewItems) - report.new_items);
}

/** Adds the entries in one transaction with `also`. Those too large for a row are put in the blob store first. */
export async function commitEntries(
  poll: Poll,
  entries: HashedEntry[],
  also?: (tx: Tx, report: PollReport) => Promise<void>,
): Promise<void> {
  await withStoredBlobs(poll.context, poll.tenantId, await largeEntriesToKeep(poll, entries), (blobs) =>
    commitProgress(poll, async (tx, report) => {
      await addEntries(tx, poll, report, entries, blobs);
      await also?.(tx, report);
    }),
  );
}

async function largeEntriesToKeep(poll: Poll, entries: HashedEntry[]): Promise<BlobDraft[]> {
  const large = entries.filter(({ raw = "" }) => Buffer.byteLength(raw) > INLINE_BYTES);
  if (large.length === 0) return [];
  return asTenantOf(poll.context, poll.step, async (tx) => {
    const known = await findKnown(tx, poll.feed.id, large);
    const unseen = large.filter(({ hash }) => !known.has(hash));
    const taken = (await withoutRelinked(tx, poll.feed.id, unseen)).slice(0, roomLeft(poll, poll.report));
    const wanted = [...taken, ...large.filter((entry) => isRevised(entry, known.get(entry.hash)))];
    const drafts = blobDraftsOf(wanted.map(entryArtifactOf));
    const blocked = await findBlocked(
      tx,
      drafts.map(({ hash }) => hash),
    );
    let room = await storageRoom(tx);
    return drafts.filter(({ hash, size }) => {
      if (blocked.has(hash) || size > room) return false;
      room -= size;
      return true;
    });
  });
}

/** Makes items of the entries never seen, up to the cap, and has those with a later date fetched again. */
async function addEntries(
  tx: Tx,
  poll: Poll,
  report: PollReport,
  entries: HashedEntry[],
  blobs: BlobRow[],
): Promise<void> {
  if (entries.length === 0) return;
  const known = await findKnown(tx, poll.feed.id, entries);
  const seen = entries.filter(({ hash }) => known.has(hash));
  const newUrls = entries.filter(({ hash }) => !known.has(hash));
  const unseen = await withoutRelinked(tx, poll.feed.id, newUrls);
  if (unseen.length < newUrls.length) warn(report, RELINKED);
  const taken = unseen.slice(0, roomLeft(poll, report));
  const wanted = newItemsOf(poll, taken);
  const added = await addItems(tx, poll.context.config, wanted, itemOptions(poll, report));
  const fresh = added.flatMap(({ id, created, blocked }, at) =>
    created && !blocked ? { id, entry: taken[at] as HashedEntry, isFetched: wanted[at]?.fetch } : [],
  );
  const revisions = seen.flatMap((entry) => {
    const item = known.get(entry.hash);
    return item && isRevised(entry, item) && poll.settings.refetch_changed !== false ? { id: item.id, entry } : [];
  });
  // An entry stays until its revision can be kept, which a later poll tries again.
  const admitted = revisions.filter((each) => hasRoom(each, blobs));
  const revised = await dropEarlierEntries(tx, admitted);
  if ((await keepEntries(tx, [...fresh, ...revised], blobs)) > 0 || admitted.length < revisions.length)
    warn(report, "The storage quota left no room for the text of some entries, so only their links were taken.");
  const toShow = [...fresh.filter(({ isFetched }) => !isFetched), ...revised.filter(({ entry }) => standsAlone(entry))];
  await requestEntries(
    tx,
    toShow.map(({ id }) => id),
  );
  report.new_items += added.filter(({ created }) => created).length;
  report.deferred += unseen.length - taken.length;

  const changed = entries.flatMap((entry) => {
    const item = known.get(entry.hash);
    return item && !standsAlone(entry) && hasLaterDate(entry, item) ? item : [];
  });
  if (changed.length >= MIN_MASS_CHANGE && changed.length >= known.size * 0.9) {
    warn(report, "Nearly every entry has a new date, which is taken for the time of writing and not for a change.");
  } else if (poll.settings.refetch_changed !== false) {
    const live = changed.filter((item) => item.live);
    // A fetch that is already running may have been answered before the change, and the new date is recorded only once.
    await requestFetch(tx, live, PRIORITY.bulk, "again");
    report.changed += live.length;
  }
  await recordDates(tx, poll.feed.id, [...taken, ...seen], known);
  await recordFingerprints(tx, poll.feed.id, taken, seen);
}

/** A page that entries share is fetched for the first of them only: a podcast may have a thousand. */
function newItemsOf(poll: Poll, entries: HashedEntry[]): NewItem[] {
  const fetchedPages = new Set<string>();
  return entries.map((entry) => {
    const { url, hash, kept } = entry;
    const isFirstOfPage = (page: string): boolean => !fetchedPages.has(page) && Boolean(fetchedPages.add(page));
    const fetch = url !== null && (!standsAlone(entry) || isFirstOfPage(urlIdentity(url)));
    return { url, hash, hints: hintsOf(poll, entry), entry: kept, fetch };
  });
}

export function hintsOf(
  { settings }: Poll,
  { title, author, publishedAt, categories, enclosures }: HashedEntry,
): Hints {
  return { title, author, published_at: publishedAt, categories, enclosures, tags: settings.tags ?? [] };
}

/** Its item shows the entry, whatever its page says. */
function standsAlone({ url, kept }: HashedEntry): boolean {
  return url === null || Boolean(kept?.shares_link && kept.text_bytes > 0);
}

function hasLaterDate({ updatedAt }: HashedEntry, item: KnownItem): boolean {
  return isLater(updatedAt, item.dated_at ?? item.fetched_at ?? item.created_at);
}

/** Bytes alone are no sign of a change, since entries carry counts of comments and the like. */
function isRevised(entry: HashedEntry, item: KnownItem | undefined): boolean {
  if (!item?.live || !item.entry || !entry.kept || item.entry.hash === entry.kept.hash) return false;
  return hasLaterDate(entry, item) || (standsAlone(entry) && item.entry.text_bytes !== entry.kept.text_bytes);
}

async function findKnown(tx: Tx, feedId: string, entries: HashedEntry[]): Promise<Map<string, KnownItem>> {
  // Each hash is looked up by itself: until a fast-growing table is analysed, "= any" scans the whole tenant.
  const hash = sql<string>`entry_hash`;
  const item = tx.select().from(items).where(eq(items.url_hash, hash)).limit(1).as("item");
  const rows = await tx
    .select({
      hash,
      id: item.id,
      url: item.url,
      created_at: item.created_at,
      entry: sql<KeptEntry | null>`${item.options} -> 'entry'`,
      live: truthOf(
        and(isNull(item.deleted_at), isNull(item.released_at), noneOf(item.status, ["rejected", "expired"])),
      ),
      dated_at: scalar(
        tx
          .select({ at: feed_dates.updated_at })
          .from(feed_dates)
          .where(and(eq(feed_dates.feed_id, feedId), eq(feed_dates.url_hash, item.url_hash))),
      ),
      fetched_at: scalar(
        tx.select({ at: captures.fetched_at }).from(captures).where(eq(captures.id, item.latest_capture_id)),
      ),
    })
    .from(sql`unnest(${list(entries.map((entry) => entry.hash))}::text[]) ${hash}`)
    .crossJoinLateral(item);
  return new Map(rows.map((row) => [row.hash, row]));
}

async function recordDates(
  tx: Tx,
  feedId: string,
  entries: HashedEntry[],
  known: Map<string, KnownItem>,
): Promise<void> {
  const rows = entries.flatMap((entry) => {
    const [date, before] = [entry.updatedAt, known.get(entry.hash)?.dated_at];
    return date && (!before || isLater(date, before))
      ? { feed_id: feedId, url_hash: entry.hash, updated_at: date }
      : [];
  });
  await saveDates(tx, rows);
}

function isLater(date: string | null, than: string | null): boolean {
  return date !== null && than !== null && Date.parse(date) > Date.parse(than);
}

export function itemOptions({ feed, settings }: Poll, report: PollReport): AddOptions {
  return {
    feedId: feed.id,
    // However small its batches, a large sitemap is a bulk import.
    priority: report.new_items > 0 ? PRIORITY.bulk : undefined,
    interpret: settings.interpret ?? undefined,
    interpretation_config: settings.interpretation_config ?? undefined,
    contentLicense: settings.content_license,
    oversize: settings.oversize ?? undefined,
    ocr_languages: settings.ocr_languages ?? undefined,
    render: settings.render ?? undefined,
    assets: settings.assets ?? undefined,
    refetch_every_ms: settings.refetch_every ? parseInterval(settings.refetch_every) : undefined,
  };
}
