// The tags and dates of bookmarks, as each exporter writes them.

import { parseDate } from "../dates/parse-date.ts";
import { plainTitle } from "../feeds/document.ts";

const MAX_TAGS = 200;
const MAX_TAG_LENGTH = 100;
const MS_FROM_1601_TO_1970 = 11_644_473_600_000;

/** An array, a JSON array as Instapaper writes it, or text with `separator` between the tags. */
export function readTags(written: unknown, separator: string | RegExp = /[,|]/): string[] {
  const tags = typeof written === "string" ? (jsonArray(written) ?? written.split(separator)) : written;
  if (!Array.isArray(tags)) return [];
  const named = tags.flatMap((tag) => (typeof tag === "string" && plainTitle(tag.slice(0, MAX_TAG_LENGTH))) || []);
  return [...new Set(named)].slice(0, MAX_TAGS);
}

function jsonArray(text: string): unknown {
  try {
    return text.startsWith("[") ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

/** A date in words, or a count of seconds, milliseconds or microseconds. Chromium's starts in 1601. */
export function readSavedAt(written: unknown): string | null {
  const text = typeof written === "string" || typeof written === "number" ? String(written).trim() : "";
  if (!/^\d{9,}(?:\.\d+)?$/.test(text)) return text === "0" ? null : parseDate(text);
  const count = Number(text);
  const ms = [count * 1000, count, count / 1000, count / 1000 - MS_FROM_1601_TO_1970].find(
    (each) => each > 0 && each < Date.now() + 86_400_000,
  );
  return ms === undefined ? null : new Date(ms).toISOString();
}
