import { integer, positive, setting } from "../setting.ts";
import { parseDuration } from "../units.ts";

export const discoverySettings = {
  everyMs: setting(
    "LARDER_FEED_EVERY",
    positive(parseDuration),
    "1h",
    "How often a feed with no schedule of its own is polled.",
  ),
  maxNewItems: setting(
    "LARDER_FEED_MAX_NEW",
    integer(1),
    "50000",
    "The most items that one poll adds, unless the feed has its own cap. The rest come with the next poll.",
  ),
  concurrency: setting("LARDER_FEED_CONCURRENCY", integer(1, 64), "4", "Polls at once in one discover process."),
};
