import { and, eq, isNull, sql } from "drizzle-orm";
import { saveDates } from "../../shared/discovery/poll-records.ts";
import { warn } from "../../shared/discovery/poll-report.ts";
import { parseInterval } from "../../shared/discovery/schedule.ts";
import type { PollReport } from "../../shared/platform/db/json/poll-report.ts";
import { feed_dates } from "../../shared/platform/db/schema/feeds.ts";
import { captures, items } from "../../shared/platform/db/schema/items.ts";
import { list, noneOf, scalar, truthOf } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { PRIORITY } from "../../shared/platform/queue/catalogue.ts";
import { requestFetch } from "../../shared/record/items/request-fetch.ts";
import { type AddOptions, addUrls } from "../../shared/record/pipeline/add-urls.ts";
import type { Poll } from "./poll.ts";
import { type HashedEntry, RELINKED, recordFingerprints, withoutRelinked } from "./relinked-entries.ts";

interface KnownItem {
  id: string;
  url: string | null;
  /** Still wanted: neither rejected, expired, deleted nor taken down. */
  live: boolean;
  /** The feed's last date for it. */
  dated_at: string | null;
  fetched_at: string | null;
  created_at: string;
}

/** When nearly all of at least this many entries change at once, the feed is printing the current time as their date. */
const MIN_MASS_CHANGE = 50;

export function roomLeft({ settings, context }: Poll, report: PollReport): number {
  return Math.max(0, (settings.max_new_items ?? context.config.discovery.maxNewItems) - report.new_items);
}

/** Makes items of the entries never seen, up to the cap, and has those with a later date fetched again. */
export async function addEntries(tx: Tx, poll: Poll, report: PollReport, entries: HashedEntry[]): Promise<void> {
  if (entries.length === 0) return;
  const known = await findKnown(tx, poll.feed.id, entries);
  const seen = entries.filter(({ hash }) => known.has(hash));
  const newUrls = entries.filter(({ hash }) => !known.has(hash));
  const unseen = await withoutRelinked(tx, poll.feed.id, newUrls);
  if (unseen.length < newUrls.length) warn(report, RELINKED);
  const taken = unseen.slice(0, roomLeft(poll, report));
  const tags = poll.settings.tags ?? [];
  const added = await addUrls(
    tx,
    poll.context.config,
    taken.map(({ url, title, publishedAt }) => ({ url, hints: { title, published_at: publishedAt, tags } })),
    itemOptions(poll, report),
  );
  report.new_items += added.filter(({ created }) => created).length;
  report.deferred += unseen.length - taken.length;

  const changed = entries.flatMap((entry) => {
    const item = known.get(entry.hash);
    return item && isLater(entry.updatedAt, item.dated_at ?? item.fetched_at ?? item.created_at) ? item : [];
  });
  if (changed.length >= MIN_MASS_CHANGE && changed.length >= known.size * 0.9) {
    warn(report, "Nearly every entry has a new date, which is taken for the time of writing and not for a change.");
  } else if (poll.settings.refetch_changed !== false) {
    const wanted = changed.filter(({ live }) => live);
    // A fetch that is already running may have been answered before the change, and the new date is recorded only once.
    await requestFetch(tx, wanted, PRIORITY.bulk, "again");
    report.changed += wanted.length;
  }
  await recordDates(tx, poll.feed.id, [...taken, ...seen], known);
  await recordFingerprints(tx, poll.feed.id, taken, seen);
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

function itemOptions({ feed, settings }: Poll, report: PollReport): AddOptions {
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
