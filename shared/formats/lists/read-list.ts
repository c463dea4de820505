import { formatSize } from "../../base/config/units.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { decodeText } from "../../base/text/decode.ts";
import { startsLikeJson } from "../../base/text/lenient-json.ts";
import { looksLikeTable, readCsvList } from "./csv-list.ts";
import { readBookmarkJson } from "./json-list.ts";
import { type UrlList, withoutInvisibles } from "./list.ts";
import { readBookmarkHtml, readOpml } from "./markup-list.ts";
import { readTextList } from "./text-list.ts";

/** Bookmark exports carry an icon for each link, so they are large for what they hold. */
const MAX_LIST_BYTES = 128 * 2 ** 20;
const SIGNATURES = ["PK\x03\x04", "\xd0\xcf\x11\xe0", "\x1f\x8b", "%PDF-", "{\\rtf", "bplist", "mozLz4"];

/**
 * Reads the URLs of a text file, a CSV table, an OPML file or browser bookmarks, in their order and with repeats.
 * The content decides the format; the name only tells a table from text. No unusable line is dropped in silence.
 */
export function readUrlList(bytes: Uint8Array, filename = ""): UrlList {
  if (bytes.length > MAX_LIST_BYTES) {
    throw new LarderError("TOO_LARGE", `The list is over the list limit of ${formatSize(MAX_LIST_BYTES)}. Split it.`);
  }
  const opening = Buffer.from(bytes.subarray(0, 1024)).toString("latin1");
  const kind = opening.includes("<?xml") ? "xml" : /<meta\s/i.test(opening) ? "html" : "text";
  const decoded = decodeText(bytes, { kind }).text;
  // The fences are those of a list pasted from a chat; the lines stay, so that their numbers do.
  const text = withoutInvisibles(decoded)
    .replace(/\r{1,2}\n|[\r\u0085\u2028]/g, "\n")
    .replace(/^```\w*$/gm, "");
  const head = text.slice(0, 4096).trimStart();

  if (!/\S/.test(text)) throw new LarderError("EMPTY_BODY", "The list is empty. Check that its export finished.");
  if (/\0.*\0/s.test(decoded.slice(0, 32)) || SIGNATURES.some((each) => opening.startsWith(each))) {
    const remedy = "Save it as CSV or plain text, or export the bookmarks as HTML.";
    throw new LarderError("UNREADABLE", `The list is a spreadsheet, document or archive, not text. ${remedy}`);
  }
  if (/^<(?!https?:)/i.test(head)) return readMarkup(text, head);
  if (startsLikeJson(head, /^(?:\{|\[\s*[{"\]])/)) return readBookmarkJson(text);
  return /\.[ct]sv$/i.test(filename) || looksLikeTable(text) ? readCsvList(text) : readTextList(text);
}

function readMarkup(text: string, head: string): UrlList {
  if (/<(?:opml|outline)[\s>]/i.test(head)) return readOpml(text);
  if (/<(?:rss|feed|rdf:RDF|urlset|sitemapindex)[\s>]/i.test(head)) {
    throw new LarderError("UNREADABLE", "This is a feed or sitemap, not a list. Add its URL with `larder feed add`.");
  }
  return readBookmarkHtml(text);
}
