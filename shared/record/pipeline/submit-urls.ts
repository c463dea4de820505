import { and, isNotNull } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { parseWebUrl } from "../../base/urls/identity.ts";
import { items } from "../../platform/db/schema/items.ts";
import { anyOf, plus } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { resumeRestored } from "../items/deletion.ts";
import { expiryFor } from "../items/expiry.ts";
import { NOT_TAKEN_DOWN } from "../items/get-item.ts";
import { requestFetch } from "../items/request-fetch.ts";
import { checkConfigRequest } from "../runs/run-config.ts";
import type { Hints } from "./add-urls.ts";
import { type AddedUrl, type AddOptions, addUrls } from "./add-urls.ts";
import type { Bookmark } from "./bookmarks.ts";
import { addToKnownItems, hintsOf } from "./bookmarks.ts";

export const MAX_URLS = 10_000;

/** URLs that someone asked for by name: all are added, or none and the bad ones are named. */
export async function submitUrls(
  tx: Tx,
  config: Config,
  actor: string,
  urls: string[],
  how: AddOptions,
  bookmarks: Bookmark[] = [],
): Promise<AddedUrl[]> {
  assertValid(urls);
  await checkConfigRequest(tx, config, how.interpretation_config);
  const hints = hintsByUrl(urls, bookmarks);
  const entries = urls.map((url) => ({ url: url.trim(), hints: hints.get(url)?.shift() }));
  const added = await addUrls(tx, config, entries, how);
  const known = added.filter(({ created }) => !created).map(({ id }) => id);
  if (known.length === 0) return added;
  // A feed never brings a deleted item back, but asking for it does. One that was taken down stays as it is.
  const revived = await tx
    .update(items)
    .set({
      deleted_at: null,
      status: "pending",
      expires_at: expiryFor(config, "pending"),
      version: plus(items.version, 1),
    })
    .where(and(anyOf(items.id, known), isNotNull(items.deleted_at), NOT_TAKEN_DOWN))
    .returning();
  for (const item of revived) await resumeRestored(tx, actor, item);
  const bare = revived.filter((item) => item.released_at !== null || item.latest_source_id === null);
  await requestFetch(tx, bare, PRIORITY.interactive);
  await addToKnownItems(
    tx,
    added.flatMap(({ id, created }, at) => {
      const given = entries[at]?.hints;
      return given && !created ? { id, hints: given } : [];
    }),
  );
  return added;
}

/** A URL that is in several folders comes once for each. */
function hintsByUrl(urls: string[], bookmarks: Bookmark[]): Map<string, Hints[]> {
  const hints = new Map<string, Hints[]>(bookmarks.length > 0 ? urls.map((url) => [url, []]) : []);
  for (const [at, each] of bookmarks.entries()) {
    const own = hints.get(each.url);
    const message = `Nothing was added: bookmarks[${at}].url is not one of urls. Add it there too.`;
    if (!own) throw new LarderError("INVALID_REQUEST", message, { status: 400 });
    own.push(hintsOf(each));
  }
  return hints;
}

function assertValid(urls: string[]): void {
  const errors = urls.flatMap((url, index) => {
    try {
      parseWebUrl(url);
      return [];
    } catch (error) {
      return [{ index, message: messageOf(error) }];
    }
  });
  if (errors[0] === undefined) return;
  const others = errors.length > 1 ? ` Nor are ${errors.length - 1} more.` : "";
  const message = `Nothing was added: urls[${errors[0].index}] is not usable. ${errors[0].message}${others}`;
  throw new LarderError("INVALID_URL", message, { status: 400, details: { errors: errors.slice(0, 100) } });
}
