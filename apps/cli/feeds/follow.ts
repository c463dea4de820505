import { setTimeout as sleep } from "node:timers/promises";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { resolveWebUrl } from "../../../shared/base/urls/identity.ts";
import { withoutPassword } from "../../../shared/base/urls/login.ts";
import type { FeedView } from "../../../shared/discovery/feed-view.ts";
import { segment } from "../../api/client.ts";
import type { Client } from "../client/client.ts";
import { withRetries } from "../client/retries.ts";
import { note, print, printJson } from "../output/print.ts";
import { count } from "../output/text.ts";
import type { FeedFlags } from "./options.ts";

/** A feed is named by its id or by its URL. Gives a path segment. */
export async function findFeedId(client: Client, name: string): Promise<string> {
  const typed = resolveWebUrl(name);
  if (typed === null) return `${segment(name)}`;
  const url = withoutPassword(typed.href);
  const feeds = await client.list("/feeds");
  const feed =
    feeds.find((each) => each.url === url) ?? feeds.find((each) => [each.moved_from, ...each.found_urls].includes(url));
  if (feed) return feed.id;
  throw new LarderError("NOT_FOUND", `No feed has the URL ${url}. \`larder feed list\` shows them.`);
}

/** Starts a poll for each name and waits for them all. Of several names, one that is refused does not stop the rest. */
export async function pollAndWait(
  client: Client,
  names: string[],
  start: (name: string) => Promise<FeedView>,
  flags: FeedFlags,
): Promise<FeedView[]> {
  const started: FeedView[] = [];
  for (const name of names) {
    try {
      started.push(await start(name));
    } catch (error) {
      if (names.length === 1 || !(error instanceof LarderError)) throw error;
      note(`${withoutPassword(name)}: ${error.message}`);
      process.exitCode = 1;
    }
  }
  const polled: FeedView[] = [];
  for (const feed of started) polled.push(await pollEnded(client, feed.id));
  if (flags.wait) await (await import("../client/idle.ts")).awaitWork(client);
  else if (client.onDemand) note("Larder is not running. `larder up` fetches the new items and keeps to the schedule.");
  return polled;
}

/** A feed that is polled without a break may never be seen at rest, so a change in its health counts too. */
export async function pollEnded(client: Client, id: string, signal?: AbortSignal): Promise<FeedView> {
  let before: FeedView | undefined;
  for (let round = 1; ; round++) {
    const feed = await withRetries(() => client.get(`/feeds/${id}`), signal);
    before ??= feed;
    if (!feed.polling || feed.health.last_polled_at !== before.health.last_polled_at) return feed;
    if (round === 25)
      note(
        `Still waiting for the poll of ${feed.url}. A large sitemap takes time; \`larder status\` shows whether a discover worker is running.`,
      );
    await sleep(Math.min(round * 25, 1000), undefined, { signal });
  }
}

/** Exit status 1 if any poll failed. */
export function reportFeeds(feeds: FeedView[], flags: FeedFlags, single: boolean): void {
  if (feeds.some(({ health }) => health.error)) process.exitCode = 1;
  if (flags.json) printJson(single ? feeds[0] : { data: feeds });
  else if (feeds.length === 0) note("No feed was polled.");
  else for (const feed of feeds) describe(feed);
}

function describe({ id, url, found_urls, health }: FeedView): void {
  const { deferred = 0, changed = 0, filtered = 0, warnings = [] } = health.last_poll ?? {};
  const others = Object.entries({ changed, "filtered out": filtered, "left for the next poll": deferred });
  const counts = [count(health.new_items, "new item"), ...others.flatMap(([what, n]) => (n > 0 ? `${n} ${what}` : []))];
  print(`${id}  ${url}  ${health.error ? `failed: ${health.error.message}` : counts.join(", ")}`);
  if (found_urls.length > 0) note(`  It is read from ${found_urls.slice(0, 3).join(", ")}.`);
  for (const warning of warnings) note(`  ${warning}`);
}
