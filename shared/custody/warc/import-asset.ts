import { and, eq, getTableColumns, isNull, sql } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { resolveWebUrl } from "../../base/urls/identity.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import type { CaptureRow } from "../../platform/db/schema/items.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { anyOf, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { ASSET_ROLES } from "../../platform/db/vocabulary.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import type { Body } from "../../platform/spool/spool.ts";
import { isFollowed } from "../../record/assets/asset-steps.ts";
import { urlHashOf } from "../../record/items/item-identity.ts";
import { followAnswers, lockKeptSources } from "../../record/pipeline/asset-answers.ts";
import { receiveFile } from "../../record/pipeline/receive-file.ts";
import type { Fields } from "./fields.ts";
import { uriOf } from "./fields.ts";
import type { Crawled } from "./record-capture.ts";
import { idEndingOf } from "./record-capture.ts";

/** A record that Larder exported as an asset of one of the captures before it. A revisit has no body. */
interface AssetRecord {
  fields: Fields;
  crawled: Crawled;
  url: URL;
  body: Body | undefined;
}

type Result = { asset: true } | { skipped: string };

/** Gives the asset back to its page's capture, in place of making an item of it. */
export async function importAsset(context: Context, tenantId: string, record: AssetRecord): Promise<Result> {
  const { body, crawled, url } = record;
  const urlHashes = [urlHashOf(url)];
  if (body) {
    // The bytes are kept even if this page is not, as the revisits of other pages may follow.
    const how = {
      declaredType: crawled.facts.declared_type,
      name: url.href,
      priority: PRIORITY.bulk,
      urlHashes,
      whole: true,
    };
    return receiveFile(context, tenantId, body, how, (tx, { source }) =>
      recordAsset(tx, context.config, record, source.id),
    );
  }
  return context.db.tenant(tenantId, async (tx) => {
    const hash = record.fields.get("warc-payload-digest")?.replace("sha256:", "") ?? "";
    if ((await findBlocked(tx, [...urlHashes, hash])).size > 0) throw takenDown();
    const ids = await valuesOf(tx.select({ id: sources.id }).from(sources).where(eq(sources.content_hash, hash)));
    const [sourceId] = await lockKeptSources(tx, ids);
    if (sourceId) return recordAsset(tx, context.config, record, sourceId);
    throw new LarderError("ORIGINAL_MISSING", "It repeats an asset whose bytes this tenant does not hold.");
  });
}

/** The capture has its own id in the tenant that exported it, and in any other one that its import made. */
async function findPage(tx: Tx, { fields, crawled }: AssetRecord): Promise<CaptureRow | undefined> {
  const recordId = uriOf(fields, "larder-asset-of") ?? "";
  const endings = [recordId.slice(-12), idEndingOf(tx.tenantId, recordId)];
  const [page] = await tx
    .select(getTableColumns(captures))
    .from(items)
    .innerJoin(captures, eq(captures.item_id, items.id))
    .where(
      and(
        eq(items.url_hash, crawled.url === null ? "" : urlHashOf(crawled.url)),
        isNull(items.released_at),
        anyOf(sql`right(${captures.id}::text, 12)`, endings),
      ),
    );
  return page;
}

async function recordAsset(tx: Tx, config: Config, record: AssetRecord, source_id: string): Promise<Result> {
  const { fields, crawled, url } = record;
  const page = await findPage(tx, record);
  if (!page) return { skipped: "page_missing" };
  const known = await tx.$count(assets, and(eq(assets.capture_id, page.id), eq(assets.url, url.href)));
  if (known > 0) return { skipped: "already_present" };
  const stated = fields.get("larder-asset-role");
  const role = ASSET_ROLES.find((each) => each === stated) ?? "image";
  const { declared_type, etag, last_modified, fetched_at } = crawled.facts;
  const added = await tx
    .insert(assets)
    .values({
      ...{ id: newId(), item_id: page.item_id, capture_id: page.id, url: url.href, url_hash: urlHashOf(url) },
      ...{ role, source_id, declared_type, etag, last_modified, fetched_at },
      position: Number(/^\d{1,9}$/.exec(fields.get("larder-asset-position") ?? "")?.[0] ?? 0),
      final_url: (resolveWebUrl(fields.get("larder-final-uri") ?? "") ?? url).href,
      lead: stated === "lead",
      unread: isFollowed({ role }),
    })
    .returning();
  await followAnswers(tx, config, added);
  return { asset: true };
}
