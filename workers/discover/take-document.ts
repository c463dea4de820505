import { GiveUp } from "../../shared/base/errors/step-errors.ts";
import { withoutLoginOf, withoutPassword } from "../../shared/base/urls/login.ts";
import type { FetchedDocument } from "../../shared/discovery/fetch-document.ts";
import { filterEntries } from "../../shared/discovery/filter.ts";
import { pageInsteadOfFeed } from "../../shared/discovery/find-feed.ts";
import type { PollFindings } from "../../shared/discovery/poll-records.ts";
import { saveDocument, saveFindings } from "../../shared/discovery/poll-records.ts";
import { warn } from "../../shared/discovery/poll-report.ts";
import type { FeedDocument } from "../../shared/formats/feeds/document.ts";
import type { FeedDocumentRow, FeedLink } from "../../shared/platform/db/schema/feeds.ts";
import { urlHashOf } from "../../shared/record/pipeline/add-urls.ts";
import { addEntries } from "./add-entries.ts";
import { commitProgress, type Poll } from "./poll.ts";
import { type HashedEntry, withFingerprints } from "./relinked-entries.ts";

interface Place {
  /** The feed's own document, and not one that it leads to. */
  isRoot: boolean;
  before?: FeedDocumentRow | undefined;
  foundUrls?: string[] | null;
}

const ENTRIES_PER_TRANSACTION = 1000;

/**
 * Adds a document's entries, and gives the links to follow from it.
 * Invariant: its validators are committed with the last of its entries, and count only if none was left for later.
 * A 304 therefore never hides an entry that has not been added.
 */
export async function takeDocument(poll: Poll, fetched: FetchedDocument, place: Place): Promise<FeedLink[]> {
  const { document } = fetched;
  if (document) assertExpected(poll, fetched.finalUrl, document, place.isRoot);
  const listed = document && document.kind !== "sitemap-index" ? document.entries : [];
  const kept = filterEntries(listed, poll.settings);
  const entries = withFingerprints(distinct(kept));
  const links = document ? linksOf(document) : (place.before?.links ?? []);
  const feedChanges = place.isRoot ? changesTo(poll, fetched, place) : {};
  const deferredBefore = poll.report.deferred;

  let at = 0;
  for (; at + ENTRIES_PER_TRANSACTION < entries.length; at += ENTRIES_PER_TRANSACTION) {
    const batch = entries.slice(at, at + ENTRIES_PER_TRANSACTION);
    await commitProgress(poll, (tx, report) => addEntries(tx, poll, report, batch));
  }
  await commitProgress(poll, async (tx, report) => {
    await addEntries(tx, poll, report, entries.slice(at));
    report.documents++;
    report.unchanged += document ? 0 : 1;
    report.entries += listed.length;
    report.filtered += listed.length - kept.length;
    report.without_url += document?.withoutUrl ?? 0;
    for (const warning of document?.warnings ?? [])
      warn(report, place.isRoot ? warning : `${withoutPassword(fetched.url)}: ${warning}`);
    if (place.isRoot) await saveFindings(tx, poll.context.config, poll.feed, feedChanges);
    await saveDocument(tx, poll.feed.id, place.isRoot ? (fetched.movedTo ?? fetched.url) : fetched.url, {
      final_url: fetched.finalUrl,
      etag: fetched.etag,
      last_modified: fetched.lastModified,
      links: links.map((link) => ({ ...link, url: withoutLoginOf(poll.feedUrl, link.url) })),
      complete: report.deferred === deferredBefore,
    });
  });
  Object.assign(poll.feed, feedChanges);
  return links;
}

/** Also notes the attempt, so that a poll that is taken up again does not repeat it. */
export async function recordFailure(poll: Poll, url: string, message: string): Promise<void> {
  await commitProgress(poll, async (tx, report) => {
    report.failed++;
    warn(report, message.includes(url) ? message : `${withoutPassword(url)}: ${message}`);
    await saveDocument(tx, poll.feed.id, url, { final_url: withoutPassword(url), complete: false });
  });
}

/** A login or error page in a feed's place is a failure, and never a source of links. */
function assertExpected({ feed, settings }: Poll, url: string, document: FeedDocument, isRoot: boolean): void {
  if (document.kind !== "listing") return;
  if (feed.kind !== null && feed.kind !== "listing") throw pageInsteadOfFeed(url);
  if (!isRoot || document.entries.length > 0) return;
  const [found, remedy] = settings.selector
    ? [`no link that the selector ${JSON.stringify(settings.selector)} picks`, "its layout may have changed"]
    : ["no feed and no links to follow", "it may need a selector"];
  throw new GiveUp("NOT_A_FEED", `${url} has ${found}. It may be a login or error page, or ${remedy}.`);
}

function distinct(entries: FeedDocument["entries"]): HashedEntry[] {
  const byHash = new Map<string, HashedEntry>();
  for (const entry of entries) {
    const hash = urlHashOf(entry.url);
    if (!byHash.has(hash)) byHash.set(hash, { ...entry, hash });
  }
  return [...byHash.values()];
}

function linksOf({ kind, entries, sitemaps, next }: FeedDocument): FeedLink[] {
  if (kind === "sitemap-index") return entries.map(({ url, updatedAt }) => ({ url, updated_at: updatedAt }));
  return [...sitemaps.map((url) => ({ url })), ...(next ? [{ url: next, is_page: true }] : [])];
}

/** A move is saved only once the new address has given a feed, since a parked domain also redirects permanently. */
function changesTo({ feed }: Poll, { url, movedTo, document }: FetchedDocument, place: Place): PollFindings {
  const found = place.foundUrls ?? feed.found_urls;
  const described = document && url === (found?.[0] ?? feed.url) && { kind: document.kind, title: document.title };
  if (found) return { ...described, found_urls: found.map((each) => (each === url ? (movedTo ?? url) : each)) };
  return { ...described, ...(movedTo && { url: movedTo, moved_from: feed.moved_from ?? url }) };
}
