import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { LarderError, messageOf } from "../../../shared/base/errors/larder-error.ts";
import { parseWebUrl } from "../../../shared/base/urls/identity.ts";
import type { Preview } from "../../../shared/discovery/preview.ts";
import { MAX_FEED_BYTES } from "../../../shared/formats/feeds/limits.ts";
import { UsageError } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { note } from "../output/print.ts";
import { type FeedFlags, settingsOf } from "./options.ts";

export async function previewInput(input: string, flags: FeedFlags): Promise<Preview> {
  if (!/^\s*https?:/i.test(input)) return previewFile(input, flags);
  if (flags.base) throw new UsageError("--base is for a file. A URL's links are resolved against the URL itself.");
  const body = { url: input, ...settingsOf(flags) };
  const preview = await withServer((client) => client.post("/feeds/preview", body), { workers: false });
  if (!preview.is_feed && preview.kind !== "listing") note(`That page leads to ${preview.url}.`);
  return preview;
}

async function previewFile(file: string, flags: FeedFlags): Promise<Preview> {
  const [{ parseFeed }, { previewOf }, { checkSelectors, feedSettings }] = await Promise.all([
    import("../../../shared/formats/feeds/parse-feed.ts"),
    import("../../../shared/discovery/preview.ts"),
    import("../../../shared/discovery/settings.ts"),
  ]);
  const { data: settings, error } = feedSettings.safeParse(settingsOf(flags));
  if (error) throw new UsageError(error.issues.map(({ path, message }) => `${String(path[0])}: ${message}`).join("\n"));
  await checkSelectors(settings);
  const base = flags.base === undefined ? null : parseWebUrl(flags.base).href;
  // One byte past the limit is enough for the refusal.
  const bytes = await buffer(createReadStream(file, { end: MAX_FEED_BYTES })).catch((cause) => {
    throw new LarderError(
      "UNREADABLE",
      `Cannot read ${file} (${messageOf(cause)}). Give a file, or a URL with https://.`,
    );
  });
  return previewOf(
    parseFeed(bytes, { base, selector: settings.selector, nextSelector: settings.next_selector }),
    settings,
  );
}
