import { and, eq, isNotNull, isNull, not, or } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { captures } from "../../platform/db/schema/items.ts";
import { anyOf, hasRowByIndex, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { requestListing } from "../assets/asset-steps.ts";
import type { ItemFacts, SourceFacts } from "./next-state.ts";
import { isReadable } from "./next-state.ts";

// The part of settling that concerns assets. With no page that has any, it makes no query.

/** Records the listing of each page that has been read, and of each whose unread asset can now be read. */
export async function requestListings(
  tx: Tx,
  config: Config,
  sourceFacts: SourceFacts[],
  pages: { item: ItemFacts; source: SourceFacts }[],
): Promise<void> {
  const wanting = pages.filter(({ item, source }) => {
    if (source.mime !== "text/html" || source.current_run_id === null || !isReadable(source)) return false;
    return source.leads_on || (source.may_have_assets && (item.options.assets ?? config.fetch.assets) !== "none");
  });
  if (wanting.length > 0) {
    const captureIds = (some: typeof pages): string[] => some.flatMap(({ item }) => item.latest_capture_id ?? []);
    const isUnlisted = and(isNotNull(captures.assets), isNull(captures.assets_listed_at));
    // A page may have arrived while the run that lacks it was under way.
    const mayLackPages = anyOf(
      captures.id,
      captureIds(wanting.filter(({ source }) => source.leads_on && source.is_partial)),
    );
    const due = tx
      .select({ id: captures.id })
      .from(captures)
      .where(and(anyOf(captures.id, captureIds(wanting)), or(isUnlisted, mayLackPages)));
    await requestListing(tx, await valuesOf(due), PRIORITY.bulk);
  }

  const arrived = sourceFacts.filter(
    (source) => source.unread_asset && (isReadable(source) || source.scan_status === "infected"),
  );
  if (arrived.length === 0) return;
  const ids = arrived.map(({ id }) => id);
  const waiting = tx
    .selectDistinct({ id: assets.capture_id })
    .from(assets)
    .where(and(anyOf(assets.source_id, ids), assets.unread, isNotNull(assets.fetched_at)));
  await requestListing(tx, await valuesOf(waiting));
}

/** On `sources`: nothing would show its thumbnail, since it is only an asset, and no page's lead image. */
export const IS_PLAIN_ASSET = and(
  hasRowByIndex(assets, eq(assets.source_id, sources.id)),
  not(hasRowByIndex(assets, eq(assets.source_id, sources.id), assets.lead)),
  not(hasRowByIndex(captures, eq(captures.source_id, sources.id))),
  not(hasRowByIndex(attachments, eq(attachments.source_id, sources.id))),
);
