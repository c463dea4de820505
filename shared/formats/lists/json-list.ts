import { LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { parseLenientJson } from "../../base/text/lenient-json.ts";
import type { Saved } from "./list.ts";
import { addAddress, emptyList, lineCounter, type UrlList } from "./list.ts";
import { readSavedAt, readTags } from "./saved.ts";

/** Chromium's Bookmarks file, a Firefox backup, or a plain array of URLs. */
export function readBookmarkJson(text: string): UrlList {
  const list = emptyList("bookmarks");
  const lineOf = lineCounter(text);
  const root = parseJson(text);
  const offsets = offsetsOfStrings(text);
  const add = (address: string, title?: unknown, saved?: Saved): void =>
    addAddress(
      list,
      lineOf(offsets.get(address)?.shift() ?? 0),
      address,
      typeof title === "string" ? title : undefined,
      false,
      saved,
    );

  // A stack of its own, as folders may nest deeper than the call stack allows.
  const pending: unknown[] = [root];
  while (pending.length > 0) {
    const node = pending.pop();
    if (typeof node === "string") add(node);
    if (typeof node !== "object" || node === null) continue;
    const members = node as Record<string, unknown>;
    const { url, uri, href, link, name, title, description } = members;
    const address = url ?? uri ?? href ?? link;
    if (typeof address === "string") add(address, title ?? name ?? description, savedOf(members));
    else
      for (const each of Object.values(node).reverse())
        if (Array.isArray(node) || typeof each === "object") pending.push(each);
  }
  return list;
}

function savedOf({
  tags,
  date_added,
  dateAdded,
  time_added,
  created,
  created_at,
  time,
  toread,
}: Record<string, unknown>): Saved {
  // Only Pinboard has `toread`, and it puts spaces between tags.
  return {
    tags: readTags(tags, toread === undefined ? "," : " "),
    saved_at: readSavedAt(date_added ?? dateAdded ?? time_added ?? created ?? created_at ?? time),
  };
}

function parseJson(text: string): unknown {
  try {
    return parseLenientJson(text);
  } catch (error) {
    throw new LarderError("UNREADABLE", `The list is not valid JSON (${messageOf(error)}). Export it again, as HTML.`);
  }
}

/** JSON.parse keeps no positions, and a problem is reported by its line. */
function offsetsOfStrings(text: string): Map<string, number[]> {
  const offsets = new Map<string, number[]>();
  for (const { 0: literal, index } of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"?/g)) {
    const value = literal
      .slice(1, -1)
      .replace(/\\u([\da-f]{4})|\\(.)/gi, (_, hex, plain) => plain ?? String.fromCharCode(Number.parseInt(hex, 16)));
    const known = offsets.get(value);
    if (known) known.push(index);
    else offsets.set(value, [index]);
  }
  return offsets;
}
