import { eq } from "drizzle-orm";
import { codeOf } from "../../shared/base/errors/larder-error.ts";
import { storableJson } from "../../shared/base/text/storable.ts";
import type { FetchedDocument } from "../../shared/discovery/fetch-document.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { PRIORITY } from "../../shared/platform/queue/catalogue.ts";
import { asTenantOf } from "../../shared/platform/queue/step.ts";
import { urlHashOf } from "../../shared/record/items/item-identity.ts";
import { addItems } from "../../shared/record/pipeline/add-urls.ts";
import { receiveFile } from "../../shared/record/pipeline/receive-file.ts";
import { recordCaptures } from "../../shared/record/pipeline/record-captures.ts";
import { hintsOf, itemOptions } from "./add-entries.ts";
import type { HashedEntry } from "./identify-entries.ts";
import type { Poll } from "./poll.ts";
import { saveProgress } from "./poll.ts";

/**
 * Makes a new item of a page that the crawl has just read, from the bytes in hand, so that the site is asked for it
 * only once. Where that cannot be done, the item is added and fetched like any other.
 */
export async function keepPage(poll: Poll, entry: HashedEntry, fetched: FetchedDocument): Promise<void> {
  const { context, step, settings } = poll;
  const { page, finalUrl } = fetched;
  // Only the fetch worker has a browser, and starts a schedule.
  if (!page || settings.render || settings.refetch_every) return;
  if ((await asTenantOf(context, step, (tx) => tx.$count(items, eq(items.url_hash, entry.hash)))) > 0) return;
  const facts = storableJson({
    final_url: finalUrl,
    fetch_status: 200,
    declared_type: page.contentType,
    etag: fetched.etag,
    last_modified: fetched.lastModified,
    robots_allowed: page.robotsAllowed,
    assets: settings.interpret === false ? null : (settings.assets ?? context.config.fetch.assets),
  });
  const taking = {
    declaredType: page.contentType,
    name: finalUrl,
    priority: PRIORITY.bulk,
    urlHashes: [entry.hash, urlHashOf(finalUrl)],
  };
  try {
    poll.report = await receiveFile(context, poll.tenantId, [page.bytes], taking, (tx, { source }) =>
      saveProgress(tx, poll, async (_, report) => {
        const wanted = { url: entry.url, hash: entry.hash, hints: hintsOf(poll, entry), fetch: false };
        const [item] = await addItems(tx, context.config, [wanted], itemOptions(poll, report));
        if (!item?.created) return;
        report.new_items++;
        await recordCaptures(tx, context, [{ itemId: item.id, sourceId: source.id, facts }]);
      }),
    );
  } catch (error) {
    if (!["TAKEN_DOWN", "STORAGE_QUOTA_EXCEEDED", "SPOOL_FULL"].includes(codeOf(error) ?? "")) throw error;
  }
}
