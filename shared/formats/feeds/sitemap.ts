import { parseDate } from "../dates/parse-date.ts";
import { addEntry, emptyDocument, entryUrl, type FeedDocument, plainTitle } from "./document.ts";
import { CUT_SHORT } from "./syndication.ts";
import { child, readXml } from "./xml.ts";

export function parseSitemap(text: string, kind: "sitemap" | "sitemap-index", base: string | null): FeedDocument {
  const document = emptyDocument(kind);
  const { cutShort } = readXml(text, base, ["url", "sitemap"], (record) => {
    const url = entryUrl(child(record, "loc")?.text ?? record.text, record.base);
    if (url !== null && kind === "sitemap" && record.name === "sitemap") {
      document.sitemaps.push(url);
      return;
    }
    const news = child(record, "news:news");
    const updatedAt = parseDate(child(record, "lastmod")?.text);
    addEntry(document, url, {
      title: plainTitle(child(news, "news:title")?.text),
      publishedAt: parseDate(child(news, "news:publication_date")?.text) ?? updatedAt,
      updatedAt,
    });
  });
  if (cutShort) document.warnings.push(CUT_SHORT);
  return document;
}

/** A URL on each line. Null for other text, such as a note that happens to hold a link. */
export function parseTextSitemap(text: string): FeedDocument | null {
  const document = emptyDocument("sitemap-text");
  for (const [written] of text.matchAll(/[^\r\n]+/g)) {
    const line = written.trim();
    if (line !== "" && !line.startsWith("#")) addEntry(document, entryUrl(line, null));
    if (document.withoutUrl > document.entries.length + 100) return null;
  }
  return document.entries.length > document.withoutUrl ? document : null;
}
