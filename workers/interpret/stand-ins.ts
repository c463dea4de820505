// Tells a page that stands in for an article by what its address held before, whatever its language.

import { codeOf } from "../../shared/base/errors/larder-error.ts";
import { GiveUp } from "../../shared/base/errors/step-errors.ts";
import type { ParsedDocument } from "../../shared/formats/document.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { readRunArtifact } from "./run-artifacts.ts";
import type { ShownResult } from "./shown-results.ts";

/** A shorter text may be a notice itself, which the next notice rightly replaces. */
const SHORTEST_ARTICLE = 500;
const LONGEST_NOTICE = 1500;
const PIECE = 24;
const MAX_PIECES = 50;

/** Whether a fifth of evenly spaced pieces of `text` are in `other`. */
function overlaps(text: string, other: string): boolean {
  const step = Math.max(PIECE, Math.floor(text.length / MAX_PIECES));
  const pieces = Array.from({ length: Math.floor(text.length / step) }, (_, i) =>
    text.slice(i * step, i * step + PIECE),
  );
  return pieces.filter((piece) => other.includes(piece)).length > pieces.length / 5;
}

function placeOf(address: string | null): string | undefined {
  return URL.parse(address ?? "")?.pathname.replace(/\/$/, "");
}

async function shownText(context: Context, { run }: ShownResult): Promise<string> {
  try {
    return (await readRunArtifact(context, run, "text")) ?? "";
  } catch (error) {
    if (codeOf(error) === "BYTES_GONE") return "";
    throw error;
  }
}

async function standsInFor(context: Context, page: ParsedDocument, shown: ShownResult): Promise<boolean> {
  const { item_url, latest_url, source, run } = shown;
  if (item_url === null || (page.title !== null && page.title === run.fields?.title)) return false;
  // An address that always redirects, such as "/latest", is meant to lead to new pages.
  const isSentAway = placeOf(source.url) === placeOf(item_url) && placeOf(latest_url) !== placeOf(item_url);
  const isIndex = isSentAway && (page.metadata.layout === "listing" || page.metadata.layout === "sections");
  if (!isIndex && (page.published_at !== null || page.text.length > LONGEST_NOTICE)) return false;
  const before = await shownText(context, shown);
  if (before.length < SHORTEST_ARTICLE || overlaps(before, page.text) || overlaps(page.text, before)) return false;
  return isSentAway || (page.text.length < SHORTEST_ARTICLE && page.text.length < before.length / 3);
}

/**
 * Refuses a web page that has another title and none of the text that its address held, and is either a short notice
 * or what a new redirect leads to. The bytes may be right for another item, so it must stand in for all that have them.
 */
export async function refuseStandIn(
  context: Context,
  page: ParsedDocument,
  shown: (ShownResult | null)[],
): Promise<void> {
  if (page.metadata.layout === undefined || shown.length === 0) return;
  for (const each of shown) if (!each || !(await standsInFor(context, page, each))) return;
  throw new GiveUp(
    "PAGE_GONE",
    "The page has gone: the site answered with a notice or another page in its place. If this is its real content now, reinterpret its source.",
  );
}
