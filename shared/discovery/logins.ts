import { and, eq, isNull, sql } from "drizzle-orm";
import type { Config } from "../base/config/config.ts";
import { GiveUp } from "../base/errors/step-errors.ts";
import { loginOf, withoutPassword } from "../base/urls/login.ts";
import { seal, unseal } from "../net/hosts/sealing.ts";
import type { Context } from "../platform/context/context.ts";
import { readSecretKey } from "../platform/context/data-folder.ts";
import type { FeedRow } from "../platform/db/schema/feeds.ts";
import { feed_documents, feeds } from "../platform/db/schema/feeds.ts";

// A feed's row shows the login in a URL as `name:***`, and keeps the whole URL encrypted beside it.

type FeedUrls = Pick<FeedRow, "url" | "moved_from" | "found_urls">;

/** The columns to store for a feed with these URLs. */
export async function sealUrls(
  config: Config,
  feedId: string,
  urls: FeedUrls,
): Promise<FeedUrls & Pick<FeedRow, "sealed_urls">> {
  const withLogin = [urls.url, urls.moved_from ?? [], urls.found_urls ?? []]
    .flat()
    .filter((url) => loginOf(url) !== "");
  const sealed_urls =
    withLogin.length > 0 ? seal(await readSecretKey(config), feedId, JSON.stringify(withLogin)) : null;
  return { ...mapUrls(urls, withoutPassword), sealed_urls };
}

/** A stored feed's URLs with their logins. Undefined if they were encrypted under another key. */
export async function unsealUrls(config: Config, feed: FeedRow): Promise<FeedUrls | undefined> {
  const text = feed.sealed_urls ? unseal(await readSecretKey(config), feed.id, feed.sealed_urls) : "[]";
  if (text === undefined) return undefined;
  const withLogin: string[] = JSON.parse(text);
  return mapUrls(feed, (shown) => withLogin.find((url) => withoutPassword(url) === shown) ?? shown);
}

export function unreadableLogin(): GiveUp {
  const remedy =
    "Give every machine the same LARDER_SECRET_KEY, or give the login again with `larder feed edit --url`.";
  return new GiveUp("CREDENTIALS_UNREADABLE", `The login in the feed's URL was saved under another key. ${remedy}`);
}

/** Encrypts the logins that version 0.1.0 stored in the clear. A migration cannot, as Postgres does not have the key. */
export async function sealClearLogins({ db, config }: Context): Promise<void> {
  const hasLogin = sql`concat(${feeds.url}, ${feeds.moved_from}, ${feeds.found_urls}) ~ '://[^/?#]*@'`;
  await db.system(async (tx) => {
    const clear = await tx
      .select()
      .from(feeds)
      .where(and(isNull(feeds.sealed_urls), hasLogin))
      .orderBy(feeds.id)
      .for("no key update");
    for (const feed of clear) {
      await tx
        .update(feeds)
        .set(await sealUrls(config, feed.id, feed))
        .where(eq(feeds.id, feed.id));
      // These may repeat the login. They are a cache, which the next poll fills again.
      await tx.delete(feed_documents).where(eq(feed_documents.feed_id, feed.id));
    }
  });
}

function mapUrls({ url, moved_from, found_urls }: FeedUrls, change: (url: string) => string): FeedUrls {
  return {
    url: change(url),
    moved_from: moved_from && change(moved_from),
    found_urls: found_urls?.map(change) ?? null,
  };
}
