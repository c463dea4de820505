import { formatSize } from "../../base/config/units.ts";
import { LarderError } from "../../base/errors/larder-error.ts";

/** Of one feed, sitemap or listing, after decompression. The sitemap protocol allows 50 MB. */
export const MAX_FEED_BYTES = 64 * 2 ** 20;
/** A page is held as a tree for its selector, which costs far more than its bytes. */
export const MAX_LISTING_BYTES = 16 * 2 ** 20;
/** In one document. The sitemap protocol allows 50,000, and sites exceed it. */
export const MAX_ENTRIES = 250_000;
export const MAX_DEPTH = 2_000;
/** Sitemaps and pages in one poll. A sitemap index may name 50,000. */
export const MAX_DOCUMENTS = 60_000;
export const MAX_PAGES = 1_000;
export const MAX_LINK_DEPTH = 100;
export const MAX_TITLE_LENGTH = 1_000;

export function feedTooLarge(limit = MAX_FEED_BYTES, what = "feed"): LarderError {
  const message = `The ${what} is over the ${what} size limit of ${formatSize(limit)}. Split it, or use a sitemap index.`;
  return new LarderError("TOO_LARGE", message);
}

export function tooManyEntries(): LarderError {
  return new LarderError("TOO_LARGE", `It has more than the limit of ${MAX_ENTRIES} entries. Split it into several.`);
}

export function tooDeep(): LarderError {
  const message = `Its elements nest deeper than the limit of ${MAX_DEPTH}. Check it for tags that are never closed.`;
  return new LarderError("TOO_LARGE", message);
}

export function notAFeed(): LarderError {
  return new LarderError(
    "NOT_A_FEED",
    "It is not a feed, a sitemap or an HTML page. To keep it as one item, use `larder add`.",
  );
}
