import type { Command } from "commander";
import { withoutPassword } from "../../../shared/base/urls/login.ts";
import type { FeedView } from "../../../shared/discovery/feed-view.ts";
import { examples } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { findFeedId, pollAndWait, reportFeeds } from "../feeds/follow.ts";
import { type FeedFlags, settingsOf, withFeedOptions, withReadingOptions } from "../feeds/options.ts";
import { previewInput } from "../feeds/preview.ts";
import { note, printJson, printResult, printTable } from "../output/print.ts";

export function feedCommand(program: Command): void {
  const feed = program
    .command("feed")
    .description("Watch feeds, sitemaps and listings")
    .addHelpText(
      "after",
      examples(
        "larder feed preview https://example.com/",
        "larder feed add https://example.com/sitemap.xml --every 6h --include /reports/",
        "larder feed poll",
      ),
    );

  withFeedOptions(feed.command("add"))
    .description("Add feeds, sitemaps, listings or home pages, and wait for their first poll")
    .argument("<url...>")
    .option("--wait", "also wait until the new items are done")
    .action((urls: string[], flags: FeedFlags) =>
      withServer(async (client) => {
        const add = (url: string): Promise<FeedView> => client.post("/feeds", { url, ...settingsOf(flags) });
        const feeds = await pollAndWait(client, urls, add, flags);
        reportFeeds(feeds, flags, urls.length === 1);
      }),
    );

  feed
    .command("list")
    .description("List the feeds with their health")
    .option("--json", "print JSON")
    .action(async (flags: FeedFlags) => {
      const data = await withServer((client) => client.list("/feeds"), { workers: false });
      printResult(flags, { data }, () => {
        if (data.length === 0) return note("There are no feeds. Add one with `larder feed add URL`.");
        printTable(data, {
          id: (row) => row.id,
          health: (row) => row.health.status,
          new: (row) => row.health.new_items,
          "last success": (row) => row.health.last_success_at?.slice(0, 16).replace("T", " "),
          url: (row) => row.url,
        });
        for (const { id, health } of data) if (health.error) note(`${id}: ${health.error.message}`);
      });
    });

  feed
    .command("poll")
    .description("Poll feeds now, and wait for the result")
    .argument("[feed...]", "ids or URLs; without any, every feed that is not paused")
    .option("--wait", "also wait until the new items are done")
    .option("--json", "print JSON")
    .action((names: string[], flags: FeedFlags) =>
      withServer(async (client) => {
        const all = names.length > 0 ? [] : await client.list("/feeds");
        const chosen = [...names, ...all.filter(({ paused }) => !paused).map(({ id }) => id)];
        const poll = async (name: string): Promise<FeedView> =>
          client.post(`/feeds/${await findFeedId(client, name)}/poll`);
        reportFeeds(await pollAndWait(client, chosen, poll, flags), flags, names.length === 1);
      }),
    );

  withFeedOptions(feed.command("edit"))
    .description("Change, pause or resume a feed")
    .argument("<feed>", "its id or URL")
    .option("--url <url>", "a new address")
    .option("--pause", "stop its scheduled polls")
    .option("--resume", "start them again")
    .option("--reset <setting...>", "restore defaults, such as: include max_new_items")
    .action(async (name: string, flags: FeedFlags) => {
      const reset = Object.fromEntries((flags.reset ?? []).map((each) => [each.replaceAll("-", "_"), null]));
      const paused = flags.resume ? false : flags.pause;
      const changes = { ...reset, ...JSON.parse(JSON.stringify({ ...settingsOf(flags), url: flags.url, paused })) };
      const changed = await withServer(
        async (client) => client.patch(`/feeds/${await findFeedId(client, name)}`, changes),
        { workers: false },
      );
      printResult(flags, changed, () => note(`Changed ${changed.url}.`));
    });

  feed
    .command("remove")
    .description("Remove a feed; its items stay")
    .argument("<feed>", "its id or URL")
    .option("--json", "print JSON")
    .action(async (name: string, flags: FeedFlags) => {
      const removed = await withServer(async (client) => client.delete(`/feeds/${await findFeedId(client, name)}`), {
        workers: false,
      });
      printResult(flags, removed, () => note(`Removed ${withoutPassword(name)}. Its items stay.`));
    });

  withReadingOptions(feed.command("preview"))
    .description("Show the entries of a feed, sitemap or listing, and add nothing")
    .argument("<url|file>", "a file needs no server")
    .option("--base <url>", "where the file came from, for its relative links")
    .action(async (input: string, flags: FeedFlags) => {
      const { kind, entries, warnings, filtered } = await previewInput(input, flags);
      if (flags.json) printJson({ kind, entries });
      else {
        printTable(entries, {
          published: (row) => row.published_at?.slice(0, 10),
          url: (row) => row.url,
          title: (row) => row.title,
        });
        note(`Kind: ${kind}. Entries: ${entries.length}${filtered > 0 ? `, and ${filtered} filtered out` : ""}.`);
      }
      for (const warning of warnings) note(warning);
    });
}
