import { LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { parseLenientJson } from "../../base/text/lenient-json.ts";
import { parseDate } from "../dates/parse-date.ts";
import { addEntry, emptyDocument, entryUrl, type FeedDocument, plainTitle } from "./document.ts";
import type { EntryContent } from "./entry-content.ts";
import { asFeedEntry, distinctNames, enclosuresOf, plainAsHtml } from "./entry-content.ts";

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
    const content = describeJsonItem(item, base);
    addEntry(
      document,
      url,
      asFeedEntry({ ...content, author: content.author ?? authorOf(feed) }, JSON.stringify(item)),
    );
  }
  return document;
}

export function describeJsonItem(item: Record<string, unknown>, base: string | null): EntryContent {
  const updatedAt = parseDate(textOf(item.date_modified));
  const whole = textOf(item.content_html) || plainAsHtml(textOf(item.content_text) ?? "");
  const files = [item.attachments].flat().map(membersOf);
  return {
    title: plainTitle(textOf(item.title)),
    publishedAt: parseDate(textOf(item.date_published)) ?? updatedAt,
    updatedAt,
    guid: textOf(item.id),
    author: authorOf(item),
    categories: distinctNames([item.tags].flat().map(textOf)),
    enclosures: enclosuresOf(
      files.map((file) => ({
        url: textOf(file.url),
        base,
        type: textOf(file.mime_type),
        size: textOf(file.size_in_bytes),
      })),
    ),
    html: whole || plainAsHtml(textOf(item.summary) ?? ""),
    isSummary: !whole,
  };
}

function authorOf({ authors, author }: Record<string, unknown>): string | null {
  return (
    distinctNames([authors ?? author].flat().map((each) => textOf(membersOf(each).name ?? each))).join(", ") || null
  );
}

function membersOf(value: unknown): Record<string, unknown> {
  return typeof value === "object" && value !== null ? (value as Record<string, unknown>) : {};
}

function textOf(value: unknown): string | undefined {
  return typeof value === "string" || typeof value === "number" ? String(value) : undefined;
}
