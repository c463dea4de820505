import { LarderError } from "../../shared/base/errors/larder-error.ts";
import { GiveUp, Postpone } from "../../shared/base/errors/step-errors.ts";
import { fetchDocument } from "../../shared/discovery/fetch-document.ts";
import type { FoundFeed } from "../../shared/discovery/find-feed.ts";
import { findFeed } from "../../shared/discovery/find-feed.ts";
import { readDocuments } from "../../shared/discovery/poll-records.ts";
import { warn } from "../../shared/discovery/poll-report.ts";
import { MAX_DOCUMENTS } from "../../shared/formats/feeds/limits.ts";
import type { FeedDocumentRow, FeedLink } from "../../shared/platform/db/schema/feeds.ts";
import { asTenantOf, ClaimLost } from "../../shared/platform/queue/step.ts";
import { urlHashOf } from "../../shared/record/items/item-identity.ts";
import { roomLeft } from "./add-entries.ts";
import { Crawl } from "./crawl.ts";
import type { Poll } from "./poll.ts";
import { recordFailure, takeDocument } from "./take-document.ts";

export const TURN_OVER = "POLL_CONTINUES";
/** After this long a poll of many sitemaps lets other feeds have its place, and goes on afterwards. */
const TURN_MS = 30_000;
const DEFAULT_LISTING_PAGES = 3;
const DAY_MS = 86_400_000;

/** Reads the feed and all that it leads to, each document once. One that fails does so alone, unless it is the feed. */
export async function walkFeed(poll: Poll, draining: AbortSignal, found?: FoundFeed): Promise<void> {
  const turnEnds = performance.now() + TURN_MS;
  const crawl = (poll.settings.depth ?? 1) > 1 ? new Crawl(poll) : undefined;
  const first = found ?? (poll.feed.kind === null ? await findFeed(poll) : undefined);
  if (first) await takeDocument(poll, first.fetched, { isRoot: true, foundUrls: first.foundUrls, crawl });

  const remembered = await asTenantOf(poll.context, poll.step, (tx) => readDocuments(tx, poll.feed.id));
  const roots = poll.feed.found_urls ?? [poll.feed.url];
  const queue = new Map<string, FeedLink>(roots.map((url) => [urlHashOf(url), { url }]));
  let pagesLeft = (poll.settings.max_pages ?? (poll.feed.kind === "listing" ? DEFAULT_LISTING_PAGES : 1)) - 1;

  // A Map's iterator also visits what is added meanwhile, and a key that is there already is a loop or a repeat.
  for (const [hash, link] of queue) {
    const before = remembered.get(hash);
    let links = before?.links ?? [];
    if (needsReading(poll, link, before)) {
      if (roomLeft(poll, poll.report) === 0) return warn(poll.report, "The cap was reached; the next poll reads on.");
      if (draining.aborted || performance.now() > turnEnds)
        throw new Postpone(TURN_OVER, "The poll goes on shortly.", 0);
      links = (await readDocument(poll, link, before, roots, crawl)) ?? links;
    }
    for (const next of links) {
      const key = urlHashOf(next.url);
      if (queue.has(key) || (next.is_page && pagesLeft-- <= 0)) continue;
      crawl?.remember(next);
      if (queue.size < MAX_DOCUMENTS) queue.set(key, next);
      else
        warn(poll.report, `Only the first ${MAX_DOCUMENTS} sitemaps were read. Add the others as feeds of their own.`);
    }
  }
  // A poll that could read nothing but an index is not one with "no new items".
  const leaves = poll.feed.kind === "sitemap-index" ? queue.size - 1 : queue.size;
  if (poll.report.failed > 0 && poll.report.failed >= leaves) {
    throw new GiveUp("SITEMAPS_FAILED", `None of its sitemaps could be read. ${poll.report.warnings[0]}`);
  }
}

function needsReading({ report, step }: Poll, link: FeedLink, before: FeedDocumentRow | undefined): boolean {
  if (before === undefined) return true;
  const [readAt, startedAt] = [Date.parse(before.read_at), Date.parse(report.started_at)];
  if (readAt >= startedAt) return false;
  // An index's date spares old sitemaps a request, but is believed for a day only, and not when someone asks for a poll.
  // The same goes for the pages deep in a crawl.
  const isOld = Date.parse(link.updated_at ?? "") + DAY_MS < readAt || (link.crawl?.depth ?? 0) > 1;
  return !(isOld && before.complete && step.scheduled && startedAt - readAt < DAY_MS);
}

/** Gives the document's links; null if it failed, so that those remembered are still followed. */
async function readDocument(
  poll: Poll,
  link: FeedLink,
  before: FeedDocumentRow | undefined,
  roots: string[],
  crawl: Crawl | undefined,
): Promise<FeedLink[] | null> {
  const { url } = link;
  const validators = before?.complete
    ? { etag: before.etag, lastModified: before.last_modified, url: before.final_url }
    : undefined;
  const isRoot = roots.includes(url);
  try {
    const fetched = await fetchDocument(poll, url, validators, link.crawl !== undefined);
    return await takeDocument(poll, fetched, { isRoot, before, crawl, link });
  } catch (error) {
    if (!isDocumentFault(poll, error) || (isRoot && roots.length === 1)) throw error;
    await recordFailure(poll, link, error);
    return null;
  }
}

/** Not a wait, a stop or a fault of Larder's own. */
export function isDocumentFault(poll: Poll, error: unknown): error is LarderError {
  return (
    error instanceof LarderError && !(error instanceof ClaimLost || error instanceof Postpone || poll.signal.aborted)
  );
}
