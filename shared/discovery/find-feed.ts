import { GiveUp } from "../base/errors/step-errors.ts";
import type { FeedDocument } from "../formats/feeds/document.ts";
import { robotsSitemaps } from "../net/hosts/polite-get.ts";
import type { FeedKind } from "../platform/db/vocabulary.ts";
import { type FetchedDocument, fetchDocument, type Reader } from "./fetch-document.ts";
import { wantsListing } from "./settings.ts";

export interface FoundFeed {
  /** The first document to read. */
  fetched: FetchedDocument;
  document: FeedDocument;
  /** What to poll in place of the URL, when that is a page which leads to a feed or to sitemaps. */
  foundUrls: string[] | null;
}

const HOME_PATH = /^\/(?:index\.\w+|[a-z]{2}(?:-[a-z]{2})?\/?)?$/i;
const FEED_ADDRESS = /(?:\.(?:xml|rss|atom|rdf|json|gz)|\/(?:feed|rss|atom)\/?)$/i;
const MAX_FEEDS_TRIED = 3;
const MAX_SITEMAPS = 500;

/**
 * What a URL offers: itself if it is a feed; else the feed that its page names; else, for a home page, the sitemaps in
 * its robots.txt; else the page's own links.
 */
export async function findFeed(reader: Reader, look = true): Promise<FoundFeed> {
  const url = reader.feedUrl;
  const own = await read(reader, url);
  if (own.document.kind !== "listing" || !look || wantsListing(reader.settings)) return own;

  for (const candidate of own.document.feeds.slice(0, MAX_FEEDS_TRIED)) {
    const found = await tryFeed(reader, candidate);
    if (found) return { ...found, foundUrls: [candidate] };
  }
  if (FEED_ADDRESS.test(new URL(url).pathname)) throw pageInsteadOfFeed(own.fetched.finalUrl);

  const isHome = [url, own.fetched.finalUrl].some((each) => HOME_PATH.test(new URL(each).pathname));
  const named = isHome ? await robotsSitemaps(reader.context, own.fetched.finalUrl) : [];
  const sitemaps = [...new Set(named)].filter((each) => /^https?:/.test(each)).slice(0, MAX_SITEMAPS);
  for (const [index, candidate] of sitemaps.slice(0, MAX_FEEDS_TRIED).entries()) {
    const found = await tryFeed(reader, candidate);
    if (found) return { ...found, foundUrls: sitemaps.slice(index) };
  }
  return own;
}

/**
 * What the page that led to a dead feed leads to now, if that is something else of the same sort. A site's sitemap or
 * its comments are no replacement for its news.
 */
export async function findReplacement(
  reader: Reader,
  dead: { kind: FeedKind | null; found_urls: string[] | null },
): Promise<FoundFeed | undefined> {
  const found = await findFeed(reader);
  const [url] = found.foundUrls ?? [];
  if (url === undefined || url === dead.found_urls?.[0] || /\bcomments?\b/i.test(url)) return undefined;
  return found.document.kind.startsWith("sitemap") && !dead.kind?.startsWith("sitemap") ? undefined : found;
}

export function pageInsteadOfFeed(url: string): GiveUp {
  const remedy = "It may be a login or error page: open it in a browser.";
  return new GiveUp("NOT_A_FEED", `${url} gave an HTML page where a feed was expected. ${remedy}`);
}

async function read(reader: Reader, url: string): Promise<FoundFeed> {
  const fetched = await fetchDocument(reader, url);
  // With no validators sent, there is always a document.
  return { fetched, document: fetched.document as FeedDocument, foundUrls: null };
}

/** A passing failure is thrown, since the choice made here is remembered. */
async function tryFeed(reader: Reader, url: string): Promise<FoundFeed | null> {
  try {
    const found = await read(reader, url);
    return found.document.kind === "listing" ? null : found;
  } catch (error) {
    if (error instanceof GiveUp) return null;
    throw error;
  }
}
