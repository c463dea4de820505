import { LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { parseLenientJson } from "../../base/text/lenient-json.ts";
import { parseDate } from "../dates/parse-date.ts";
import { addEntry, emptyDocument, entryUrl, type FeedDocument, plainTitle } from "./document.ts";

/** Null for JSON that is not a JSON Feed. */
export function parseJsonFeed(text: string, base: string | null): FeedDocument | null {
  const namesItself = /jsonfeed\.org\\?\/version/.test(text);
  let feed: Record<string, unknown>;
  try {
    feed = membersOf(parseLenientJson(text));
  } catch (error) {
    if (!namesItself) return null;
    throw new LarderError("UNREADABLE", `The JSON Feed is not valid JSON (${messageOf(error)}). Tell its publisher.`);
  }
  if (!Array.isArray(feed.items) || !(namesItself || "feed_url" in feed || "home_page_url" in feed)) return null;

  const document = emptyDocument("json");
  document.title = plainTitle(textOf(feed.title));
  document.next = entryUrl(textOf(feed.next_url), base);
  for (const item of feed.items.map(membersOf)) {
    const attachment = membersOf(Array.isArray(item.attachments) ? item.attachments[0] : null);
    const url =
      entryUrl(textOf(item.url), base) ??
      entryUrl(textOf(item.external_url), base) ??
      entryUrl(textOf(item.id), null) ??
      entryUrl(textOf(attachment.url), base);
    const updatedAt = parseDate(textOf(item.date_modified));
    const publishedAt = parseDate(textOf(item.date_published)) ?? updatedAt;
    addEntry(document, url, { title: plainTitle(textOf(item.title)), publishedAt, updatedAt, guid: textOf(item.id) });
  }
  return document;
}

function membersOf(value: unknown): Record<string, unknown> {
  return typeof value === "object" && value !== null ? (value as Record<string, unknown>) : {};
}

function textOf(value: unknown): string | undefined {
  return typeof value === "string" || typeof value === "number" ? String(value) : undefined;
}
