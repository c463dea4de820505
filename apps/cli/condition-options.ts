import type { Command } from "commander";
import type { ItemConditions } from "../../shared/platform/db/json/item-conditions.ts";
import type { Client } from "./client/client.ts";

export type ConditionOptions = Partial<
  Record<
    "feed" | "tag" | "host" | "mime" | "language" | "since" | "until" | "publishedSince" | "publishedUntil",
    string
  >
>;

/** The filters that lists, searches and rules share. */
export function withConditions(command: Command): Command {
  return command
    .option("--feed <id>", "only this feed's")
    .option("--tag <tag>", "only those with this tag")
    .option("--host <host>", "only those from this host or its subdomains")
    .option("--mime <type>", "only this type, such as application/pdf or image/*")
    .option("--language <code>", "only this language, such as de")
    .option("--since <date>", "only those added from then on")
    .option("--until <date>", "only those added before then")
    .option("--published-since <date>", "only those published from then on")
    .option("--published-until <date>", "only those published before then");
}

export async function conditionsOf(client: Client, options: ConditionOptions): Promise<ItemConditions> {
  const { feed, tag, host, mime, language, since, until } = options;
  const published = { published_since: options.publishedSince, published_until: options.publishedUntil };
  return {
    feed_id: feed && (await client.resolveId("feeds", feed)),
    tag,
    host,
    mime,
    language,
    since,
    until,
    ...published,
  };
}
