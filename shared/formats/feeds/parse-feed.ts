import { gunzipSync } from "node:zlib";
import { codeOf, LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { decodeText } from "../../base/text/decode.ts";
import { startsLikeJson } from "../../base/text/lenient-json.ts";
import type { FeedDocument } from "./document.ts";
import { parseJsonFeed } from "./json-feed.ts";
import { feedTooLarge, MAX_FEED_BYTES, MAX_LISTING_BYTES, notAFeed } from "./limits.ts";
import { type ListingOptions, parseListing } from "./listing.ts";
import { parseSitemap, parseTextSitemap } from "./sitemap.ts";
import { parseSyndication } from "./syndication.ts";

export interface FeedOptions extends ListingOptions {
  /** Where the bytes came from, after redirects. Without it, relative links cannot be followed. */
  base?: string | null;
  contentType?: string | null;
}

// The first of these decides, so a server's warning before a feed is passed over, and a feed quoted in a page is not
// taken for one. Comments are matched only to be skipped.
const ROOT =
  /<!--[\s\S]*?(?:-->|$)|<(?:[\w.-]{1,30}:)?(rss|feed|rdf|channel|urlset|sitemapindex|opml|svg|html|head|body|!doctype\s+html)(?=[\s>/])/gi;
const HEAD_CHARACTERS = 262_144;
const MAX_GZIP_LAYERS = 3;

/** Reads a feed, sitemap or HTML listing. The bytes decide which it is, as names and declared types are often wrong. */
export function parseFeed(input: Uint8Array, options: FeedOptions = {}): FeedDocument {
  const bytes = gunzipAll(input);
  const base = options.base ?? null;
  const text = withoutFence(decodeText(bytes, { contentType: options.contentType, kind: "xml" }).text);
  const start = text.search(/\S/);
  if (start < 0) throw new LarderError("EMPTY_BODY", "It is empty, so it is not a feed. Check the address.");

  const document = startsLikeJson(text, /^\{/)
    ? parseJsonFeed(text.slice(start), base)
    : parseMarkup(text, bytes, options);
  if (document === null) throw notAFeed();
  // With no base URL, an entry that seems to have no link may have a relative one.
  const leftOut = document.withoutUrl - (base ? document.unlinked.length : 0);
  if (leftOut > 0) {
    const count = leftOut === 1 ? "1 entry has" : `${leftOut} entries have`;
    document.warnings.push(`${count} no web link${base ? "" : ", or a relative one and no base URL"}.`);
  }
  return document;
}

/** A document that was copied from a chat or a README still has its Markdown fence around it. */
function withoutFence(text: string): string {
  const opening = /^(`{3,}|~{3,})[\w +-]*[\r\n]/.exec(text.trimStart());
  if (!opening?.[1]) return text;
  const inside = text.trim().slice(opening[0].length);
  return inside.endsWith(opening[1]) ? inside.slice(0, -opening[1].length) : inside;
}

function parseMarkup(text: string, bytes: Uint8Array, options: FeedOptions): FeedDocument | null {
  const base = options.base ?? null;
  const head = text.slice(0, HEAD_CHARACTERS);
  // A PDF or an image may carry RDF metadata, and an archive may hold a feed.
  if (head.startsWith("%PDF-") || /\0.*\0/s.test(head.slice(0, 64))) return null;
  const root = findRoot(head);
  const xml = text.slice(root?.index);
  switch (root?.name) {
    case "rss":
    case "channel":
      return parseSyndication(xml, "rss", base);
    case "rdf":
      return /<(?:\w+:)?(?:channel|item)[\s>]/.test(xml) ? parseSyndication(xml, "rdf", base) : null;
    case "feed":
      return parseSyndication(xml, "atom", base);
    case "urlset":
      return parseSitemap(xml, "sitemap", base);
    case "sitemapindex":
      return parseSitemap(xml, "sitemap-index", base);
    case "opml":
      throw new LarderError("NOT_A_FEED", "It is an OPML list of feeds. Add them with `larder add --list FILE`.");
    case "svg":
      if (!/html/i.test(options.contentType ?? "")) return null;
  }
  if (root === undefined && !/<(?:a|p|div|title|h1|form|meta|link)[\s>]/i.test(head)) return parseTextSitemap(text);
  if (bytes.length > MAX_LISTING_BYTES) throw feedTooLarge(MAX_LISTING_BYTES, "listing");
  return parseListing(decodeText(bytes, { contentType: options.contentType, kind: "html" }).text, base, options);
}

function findRoot(head: string): { name: string; index: number } | undefined {
  for (const { 1: name, index } of head.matchAll(ROOT)) if (name) return { name: name.toLowerCase(), index };
  return undefined;
}

/** A ".gz" file may be compressed once, twice or not at all by the time it arrives. */
function gunzipAll(input: Uint8Array): Uint8Array {
  if (input.length > MAX_FEED_BYTES) throw feedTooLarge();
  let bytes = input;
  for (let layer = 0; layer < MAX_GZIP_LAYERS && bytes[0] === 0x1f && bytes[1] === 0x8b; layer++) {
    try {
      bytes = gunzipSync(bytes, { maxOutputLength: MAX_FEED_BYTES });
    } catch (error) {
      if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw feedTooLarge();
      throw new LarderError("UNREADABLE", `Its gzip data is damaged (${messageOf(error)}). Get a fresh copy.`);
    }
  }
  return bytes;
}
