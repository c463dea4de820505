import { decodeHTMLStrict } from "entities";
import { sha256 } from "../../platform/db/ids.ts";
import { type Enclosure, entryUrl, type FeedEntry, plainTitle } from "./document.ts";

/** What an entry says, whatever its format. */
export interface EntryContent extends Pick<FeedEntry, "title" | "publishedAt" | "updatedAt" | "guid"> {
  author: string | null;
  categories: string[];
  enclosures: Enclosure[];
  html: string;
  /** `html` is from an element that is meant for a summary, though many feeds put all of their text there. */
  isSummary: boolean;
}

const MAX_LISTED = 100;

/** For a poll, which needs to know how much text an entry has, and leaves reading it until it is shown. */
export function asFeedEntry({ html, isSummary, ...facts }: EntryContent, raw: string): Omit<FeedEntry, "url"> {
  const text = html
    .replace(/<[a-z/!][^<>]*>/gi, " ")
    .replace(/&#?\w{1,30};/g, (entity) => decodeHTMLStrict(entity))
    .replace(/\s+/g, " ")
    .trim();
  return { ...facts, raw, textBytes: Buffer.byteLength(text), textHash: sha256(text) };
}

export function plainAsHtml(text: string): string {
  const escaped = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return escaped.replace(/\n[ \t\r]*\n/g, "<p>");
}

export function distinctNames(written: (string | undefined)[]): string[] {
  return [...new Set(written.slice(0, MAX_LISTED).flatMap((each) => plainTitle(each) ?? []))];
}

export function enclosuresOf(
  written: { url: string | undefined; base: string | null; type: string | undefined; size: string | undefined }[],
): Enclosure[] {
  const found = written.slice(0, MAX_LISTED).flatMap(({ url: link, base, type, size }) => {
    const url = entryUrl(link, base);
    const bytes = /^\s*[1-9]\d{0,14}\s*$/.test(size ?? "") ? Number(size) : null;
    return url ? { url, type: plainTitle(type), bytes } : [];
  });
  return found.filter(({ url }, at) => found.findIndex((each) => each.url === url) === at);
}
