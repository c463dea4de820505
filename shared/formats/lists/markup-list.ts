import { decodeHTMLAttribute, decodeHTMLStrict } from "entities/decode";
import { addAddress, emptyList, lineCounter, type UrlList } from "./list.ts";
import { readSavedAt, readTags } from "./saved.ts";

// Tags are matched one by one and no tree is built: bookmark files never close their <DT> and <p>, and exporters of
// OPML leave "&" and "<" unescaped in titles.
const TAG = /<!--[\s\S]*?(?:-->|$)|<(outline|a)\s((?:=\s*"[^"]*"|=\s*'[^']*'|[^<>])*)/gi;
const ATTRIBUTE = /(?<![\w:-])([\w:-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s"']+))/g;

function* tagsOf(text: string, name: string): Generator<{ values: Map<string, string>; line: number; end: number }> {
  const lineOf = lineCounter(text);
  for (const { 0: whole, 1: found, 2: written = "", index } of text.matchAll(TAG)) {
    if (found?.toLowerCase() !== name) continue;
    const values = new Map<string, string>();
    for (const [, key = "", double, single, bare] of written.matchAll(ATTRIBUTE)) {
      values.set(key.toLowerCase(), decodeHTMLAttribute(double ?? single ?? bare ?? ""));
    }
    yield { values, line: lineOf(index), end: index + whole.length + 1 };
  }
}

export function readOpml(text: string): UrlList {
  const list = emptyList("opml");
  for (const { values, line } of tagsOf(text, "outline")) {
    const title = values.get("title") || values.get("text");
    const saysFeed = /^(?:rss|atom)$/i.test(values.get("type") ?? "");
    const feed = values.get("xmlurl");
    const address = feed || values.get("url") || values.get("htmlurl");
    // An outline with neither an address nor a type is a folder.
    if (address || saysFeed || feed === "") addAddress(list, line, address ?? "", title, Boolean(feed) || saysFeed);
  }
  return list;
}

/** The HTML that every browser exports, and any other page of links. */
export function readBookmarkHtml(text: string): UrlList {
  const list = emptyList("bookmarks");
  for (const { values, line, end } of tagsOf(text, "a")) {
    const feed = values.get("feedurl");
    const address = feed || values.get("href");
    const [title = ""] = text.slice(end, end + 2000).split(/<\/a\s*>|<dt>|<a\s/i, 1);
    const saved_at = readSavedAt(values.get("add_date") ?? values.get("time_added"));
    const saved = { tags: readTags(values.get("tags"), ","), saved_at };
    if (address !== undefined) addAddress(list, line, address, decodeHTMLStrict(title), Boolean(feed), saved);
  }
  return list;
}
