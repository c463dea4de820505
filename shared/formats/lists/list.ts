import { messageOf } from "../../base/errors/larder-error.ts";
import { parseWebUrl } from "../../base/urls/identity.ts";
import { plainTitle } from "../feeds/document.ts";
import { MAX_ENTRIES, tooManyEntries } from "../feeds/limits.ts";

/** What a bookmark has besides its title. Each is unset where the list does not say. */
export interface Saved {
  tags?: string[];
  saved_at?: string | null;
}

export interface ListEntry extends Saved {
  url: string;
  title: string | null;
  /** Whether the list itself says so, as OPML does. */
  is_feed: boolean;
  /** From 1. */
  line: number;
}

/** A line that was meant as an entry and cannot be used. */
export interface ListProblem {
  line: number;
  text: string;
  message: string;
}

export interface UrlList {
  format: "text" | "csv" | "opml" | "bookmarks";
  entries: ListEntry[];
  problems: ListProblem[];
}

const HOST_AND_REST = /^(?:[\p{L}\d-]{1,63}\.){1,8}(\p{L}{2,24})(?::\d+)?([/?#]\S*)?$/u;
const FILE_EXTENSION = /^(?:pdf|html?|php|aspx?|xml|json|txt|csv|md|docx?|xlsx?|pptx?|png|jpe?g|gif|zip|js)$/i;

export function emptyList(format: UrlList["format"]): UrlList {
  return { format, entries: [], problems: [] };
}

/** "example.com/report", as typed into an address bar; but not "report.pdf". */
export function isBareAddress(text: string): boolean {
  const ending = HOST_AND_REST.exec(text)?.[1];
  return ending !== undefined && !FILE_EXTENSION.test(ending);
}

/** Records an entry, or the reason why its address is of no use. */
export function addAddress(
  list: UrlList,
  line: number,
  written: string,
  title?: string,
  isFeed = false,
  { tags = [], saved_at }: Saved = {},
): void {
  if (list.entries.length + list.problems.length >= MAX_ENTRIES) throw tooManyEntries();
  const text = withoutInvisibles(written).trim();
  const address = text.replace(/^feed:(?=https?:)/i, "").replace(/^feed:\/\//i, "https://");
  try {
    const url = parseWebUrl(isBareAddress(address) ? `https://${address}` : address).href;
    const saved = { ...(tags.length > 0 && { tags }), ...(saved_at && { saved_at }) };
    list.entries.push({ url, title: plainTitle(title), is_feed: isFeed || address !== text, line, ...saved });
  } catch (error) {
    list.problems.push({ line, text: plainTitle(text.slice(0, 200)) ?? "", message: messageOf(error) });
  }
}

/** Copying from a page or joining files leaves zero-width marks, and old editors leave an end-of-file one. */
export function withoutInvisibles(text: string): string {
  return text.replace(/[\u200b\u200e\u200f\u2060\ufeff\0]/g, "").replaceAll("\x1a", "");
}

/** Gives the line of each offset. Offsets must not decrease. */
export function lineCounter(text: string): (offset: number) => number {
  let line = 1;
  let nextBreak = text.indexOf("\n");
  return (offset) => {
    for (; nextBreak >= 0 && nextBreak < offset; nextBreak = text.indexOf("\n", nextBreak + 1)) line++;
    return line;
  };
}
