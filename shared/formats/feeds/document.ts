import { decodeHTMLStrict } from "entities/decode";
import { storableText } from "../../base/text/storable.ts";
import { resolveWebUrl } from "../../base/urls/identity.ts";
import { unwrapUrl } from "../../base/urls/wrappers.ts";
import type { FeedKind } from "../../platform/db/vocabulary.ts";
import { MAX_ENTRIES, MAX_TITLE_LENGTH, tooManyEntries } from "./limits.ts";

/** A file that an entry carries, such as a podcast's episode. */
export interface Enclosure {
  url: string;
  type: string | null;
  bytes: number | null;
}

export interface FeedEntry<Url = string> {
  url: Url;
  /** The redirect wrapper that `url` was taken out of. */
  wrapper?: string;
  title: string | null;
  /** ISO 8601 in UTC, like `updatedAt`. */
  publishedAt: string | null;
  /** When the feed says that the page last changed. */
  updatedAt: string | null;
  guid?: string | undefined;
  // The rest is for RSS, Atom and JSON Feed only.
  author?: string | null;
  categories?: string[];
  enclosures?: Enclosure[];
  /** The entry as the feed wrote it. */
  raw?: string;
  textBytes?: number;
  textHash?: string;
}

/** What one feed, sitemap or listing page holds. The entries of a sitemap index are its sitemaps. */
export interface FeedDocument {
  kind: FeedKind;
  title: string | null;
  entries: FeedEntry[];
  /** How many entries have no web link that can be followed. */
  withoutUrl: number;
  /** Those of them that have something to say, and so are items all the same. */
  unlinked: FeedEntry<null>[];
  /** Sitemaps named among the pages of a plain sitemap, which the protocol does not foresee. */
  sitemaps: string[];
  /** The page of older entries. */
  next: string | null;
  /** The feeds that an HTML page names as its own, best first. */
  feeds: string[];
  warnings: string[];
}

export function emptyDocument(kind: FeedKind): FeedDocument {
  return {
    kind,
    title: null,
    entries: [],
    withoutUrl: 0,
    unlinked: [],
    sitemaps: [],
    next: null,
    feeds: [],
    warnings: [],
  };
}

export function addEntry(document: FeedDocument, url: string | null, rest: Partial<Omit<FeedEntry, "url">> = {}): void {
  if (document.entries.length + document.withoutUrl >= MAX_ENTRIES) throw tooManyEntries();
  const entry = { title: null, publishedAt: null, updatedAt: null, ...rest };
  if (url === null) {
    document.withoutUrl++;
    if (entry.raw && (entry.title || entry.textBytes)) document.unlinked.push({ ...entry, url });
    return;
  }
  const target = unwrapUrl(url);
  document.entries.push({ ...entry, url: target, ...(target !== url && { wrapper: url }) });
}

/** An empty link would resolve to the feed itself, which is never what its entry means. */
export function entryUrl(link: string | undefined, base: string | null): string | null {
  const text = link?.trim();
  return text ? (resolveWebUrl(text, base)?.href ?? null) : null;
}

export function plainTitle(text: string | undefined): string | null {
  const spaced = (text ?? "")
    .normalize()
    .replace(/\s+/g, " ")
    .replace(/\p{Cc}/gu, "");
  return storableText(spaced.trim().slice(0, MAX_TITLE_LENGTH)) || null;
}

const INLINE_TAG =
  /<\/?(?:a|abbr|b|cite|code|div|em|font|h[1-6]|i|img|mark|p|small|span|strong|sub|sup|u)(?:\s[^<>]*)?\/?>/gi;

/** For titles that may hold HTML. Only common tags go, as "Vec<T>" and "The <dialog> element" are titles too. */
export function markupTitle(text: string | undefined): string | null {
  const html = (text ?? "").trim().slice(0, MAX_TITLE_LENGTH * 10);
  const stripped = /<\/|<img\s/i.test(html) ? html.replace(INLINE_TAG, "") : html;
  return plainTitle(decodeHTMLStrict(stripped.replace(/<br\s*\/?>/gi, " ")));
}
