import { isDeepStrictEqual } from "node:util";
import { and, desc, eq, or } from "drizzle-orm";
import type { Config } from "../base/config/config.ts";
import { LarderError, notFound } from "../base/errors/larder-error.ts";
import { parseWebUrl } from "../base/urls/identity.ts";
import { loginOf, withoutPassword } from "../base/urls/login.ts";
import { recordAudit } from "../platform/audit.ts";
import { newId } from "../platform/db/ids.ts";
import type { FeedSettings } from "../platform/db/json/feed-settings.ts";
import type { FeedRow } from "../platform/db/schema/feeds.ts";
import { feed_documents, feeds } from "../platform/db/schema/feeds.ts";
import { steps } from "../platform/db/schema/steps.ts";
import { anyOf, changed } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { PRIORITY } from "../platform/queue/catalogue.ts";
import { cancelSteps, recordSteps, STEP_IS_WORK } from "../platform/queue/record-steps.ts";
import { urlHashOf } from "../record/items/item-identity.ts";
import { sealUrls, unsealUrls } from "./logins.ts";
import { msUntilTurn } from "./schedule.ts";
import { wantsListing } from "./settings.ts";

export interface FeedChanges extends FeedSettings {
  url?: string | undefined;
  paused?: boolean | undefined;
}

/** Adds a feed, or finds it if it is known, and has it polled at once. */
export async function addFeed(
  tx: Tx,
  config: Config,
  actor: string,
  text: string,
  given: FeedSettings,
): Promise<{ id: string; created: boolean }> {
  const url = parseWebUrl(text).href;
  const settings = withoutUnset(given);
  const known = await findByUrl(tx, url);
  const id = known?.id ?? newId();
  if (known === undefined) {
    const urls = await sealUrls(config, id, { url, moved_from: null, found_urls: null });
    await tx.insert(feeds).values({ id, ...urls, url_hash: urlHashOf(url), settings });
    await recordAudit(tx, actor, [{ action: "feed.added", subjectId: id }]);
  } else if (await hasOtherLogin(config, known, url)) {
    throw alreadyAdded(id, "with another login. Change it with `larder feed edit --url` or PATCH.");
  } else if (!isDeepStrictEqual({ ...known.settings, ...settings }, known.settings)) {
    throw alreadyAdded(id, "with other settings. Change them with `larder feed edit` or PATCH.");
  }
  await requestPoll(tx, id);
  return { id, created: known === undefined };
}

async function hasOtherLogin(config: Config, feed: FeedRow, url: string): Promise<boolean> {
  if (loginOf(url) === "") return false;
  const urls = await unsealUrls(config, feed);
  return ![urls?.url, urls?.moved_from].some((known) => known && loginOf(known) === loginOf(url));
}

/** Polls that overlap collapse into one, since a feed has one step. A paused feed is polled once and stays paused. */
export async function requestPoll(tx: Tx, id: string): Promise<void> {
  await getFeed(tx, id);
  await recordSteps(tx, [{ kind: "discover", subjectId: id }]);
}

/** Records the next turn of a feed's timetable. Null means that there is none. */
export async function schedulePoll(tx: Tx, id: string, delayMs: number | null): Promise<void> {
  if (delayMs === null) return;
  await recordSteps(tx, [{ kind: "discover", subjectId: id, delayMs, scheduled: true, priority: PRIORITY.bulk }]);
}

export async function changeFeed(
  tx: Tx,
  config: Config,
  actor: string,
  id: string,
  changes: FeedChanges,
): Promise<void> {
  // A poll under way was working from the old settings, and must commit nothing more.
  const duePolls = await tx
    .select({ id: steps.id })
    .from(steps)
    .where(and(eq(steps.subject_id, id), STEP_IS_WORK))
    .for("update");
  await cancelSteps(tx, "discover", [id]);
  const feed = await getFeed(tx, id, "lock");
  const { url: text, paused = feed.paused, ...given } = changes;
  // A client that sends back the URL as it was shown does not mean to change the password to asterisks.
  const url = text === undefined || text === withoutPassword(feed.url) ? undefined : parseWebUrl(text).href;
  const isNewUrl = url !== undefined && url !== (await unsealUrls(config, feed))?.url;
  const settings = withoutUnset({ ...feed.settings, ...given });

  const duplicate = isNewUrl ? await findByUrl(tx, url) : undefined;
  if (duplicate && duplicate.id !== id) throw alreadyAdded(duplicate.id, "so remove one of the two.");
  const address = isNewUrl && {
    url_hash: urlHashOf(url),
    ...(await sealUrls(config, id, { url, moved_from: null, found_urls: null })),
  };
  const looksAgain = isNewUrl || wantsListing(settings) !== wantsListing(feed.settings);
  await tx
    .update(feeds)
    .set({ settings, paused, open_poll: null, ...address, ...(looksAgain && { kind: null, found_urls: null }) })
    .where(eq(feeds.id, id));
  // Entries that the old settings left out may be wanted now, and a 304 would hide them.
  await tx.delete(feed_documents).where(eq(feed_documents.feed_id, id));
  await recordAudit(tx, actor, [{ action: "feed.changed", subjectId: id, details: { fields: Object.keys(changes) } }]);

  if (paused) return;
  if (duePolls.length > 0 || feed.paused || looksAgain) return requestPoll(tx, id);
  await schedulePoll(tx, id, msUntilTurn(settings, config.discovery.everyMs));
}

/** Its items stay, and their URLs stay seen. */
export async function removeFeed(tx: Tx, actor: string, id: string): Promise<void> {
  await cancelSteps(tx, "discover", [id]);
  if ((await changed(tx.delete(feeds).where(eq(feeds.id, id)))) === 0) throw notFound("feed", id);
  await recordAudit(tx, actor, [{ action: "feed.removed", subjectId: id }]);
}

async function getFeed(tx: Tx, id: string, lock: "lock" | "read" = "read"): Promise<FeedRow> {
  const query = tx.select().from(feeds).where(eq(feeds.id, id));
  const [feed] = await (lock === "lock" ? query.for("no key update") : query);
  if (feed === undefined) throw notFound("feed", id);
  return feed;
}

/** Locks the URL, so that two requests cannot both find it missing. */
async function findByUrl(tx: Tx, url: string): Promise<FeedRow | undefined> {
  await tx.lock(`feed ${urlHashOf(url)}`);
  const wasAddedAs = eq(feeds.url_hash, urlHashOf(url));
  const [feed] = await tx
    .select()
    .from(feeds)
    .where(or(wasAddedAs, anyOf(feeds.url, [url, withoutPassword(url)])))
    .orderBy(desc(wasAddedAs));
  return feed;
}

function withoutUnset(settings: FeedSettings): FeedSettings {
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== null && value !== undefined));
}

function alreadyAdded(id: string, rest: string): LarderError {
  return new LarderError("FEED_EXISTS", `That URL is already the feed ${id}, ${rest}`, {
    status: 409,
    details: { id },
  });
}
