import type { LarderError } from "../../shared/base/errors/larder-error.ts";
import { GiveUp } from "../../shared/base/errors/step-errors.ts";
import { withoutLoginOf, withoutPassword } from "../../shared/base/urls/login.ts";
import type { FetchedDocument } from "../../shared/discovery/fetch-document.ts";
import { GONE } from "../../shared/discovery/fetch-document.ts";
import { filterEntries } from "../../shared/discovery/filter.ts";
import { pageInsteadOfFeed } from "../../shared/discovery/find-feed.ts";
import type { PollFindings } from "../../shared/discovery/poll-records.ts";
import { saveDocument, saveFindings } from "../../shared/discovery/poll-records.ts";
import { warn } from "../../shared/discovery/poll-report.ts";
import type { FeedDocument, FeedEntry } from "../../shared/formats/feeds/document.ts";
import type { FeedDocumentRow, FeedLink } from "../../shared/platform/db/schema/feeds.ts";
import { commitEntries } from "./add-entries.ts";
import type { Crawl } from "./crawl.ts";
import type { HashedEntry } from "./identify-entries.ts";
import { identifyEntries } from "./identify-entries.ts";
import { keepPage } from "./keep-page.ts";
import type { Poll } from "./poll.ts";

interface Place {
  /** The feed's own document, and not one that it leads to. */
  isRoot: boolean;
  before?: FeedDocumentRow | undefined;
  foundUrls?: string[] | null;
  link?: FeedLink;
  crawl?: Crawl | undefined;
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
  const offer = document?.kind === "listing" && place.crawl?.offerOf(document, fetched.finalUrl, place.link?.crawl);
  const own = await crawledPage(poll, place.link);
  if (own[0]) await keepPage(poll, own[0], fetched);
  const listed = offer ? offer.entries : entriesOf(document);
  const kept = filterEntries(listed, poll.settings);
  const entries = [...own, ...(await identifyEntries(poll, kept))];
  const further = place.link?.crawl || !document ? [] : linksOf(document);
  const links = document ? [...further, ...(offer ? offer.links : [])] : (place.before?.links ?? []);
  const feedChanges = place.isRoot ? changesTo(poll, fetched, place) : {};
  const deferredBefore = poll.report.deferred;

  let at = 0;
  for (; at + ENTRIES_PER_TRANSACTION < entries.length; at += ENTRIES_PER_TRANSACTION) {
    const batch = entries.slice(at, at + ENTRIES_PER_TRANSACTION);
    await commitEntries(poll, batch);
  }
  await commitEntries(poll, entries.slice(at), async (tx, report) => {
    report.documents++;
    report.unchanged += document ? 0 : 1;
    report.entries += listed.length + (offer ? offer.links.length : 0);
    for (const warning of offer ? offer.warnings : []) warn(report, warning);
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
export async function recordFailure(poll: Poll, link: FeedLink, error: LarderError): Promise<void> {
  const { url } = link;
  const message = error.code === GONE ? "It answered 410." : error.message;
  await commitEntries(poll, await crawledPage(poll, link), async (tx, report) => {
    // A link that looked like a page and led to a file has not failed.
    if (!link.crawl || error.code !== "NOT_A_FEED") {
      report.failed++;
      warn(report, message.includes(url) ? message : `${withoutPassword(url)}: ${message}`);
    }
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

function entriesOf(document: FeedDocument | null): FeedEntry<string | null>[] {
  return document && document.kind !== "sitemap-index" ? [...document.entries, ...document.unlinked] : [];
}

/** The entry for a page that the crawl goes through, unless the feed's settings leave it out. */
async function crawledPage(poll: Poll, link: FeedLink | undefined): Promise<HashedEntry[]> {
  if (!link?.crawl) return [];
  const entry = { url: link.url, title: link.crawl.title, publishedAt: link.crawl.published_at, updatedAt: null };
  return identifyEntries(poll, filterEntries([entry], poll.settings));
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
