import type { SQL } from "drizzle-orm";
import { and, eq, inArray, isNotNull, not, or, sql } from "drizzle-orm";
import { union } from "drizzle-orm/pg-core";
import { urlIdentity } from "../../base/urls/identity.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import { blobs, sources } from "../../platform/db/schema/blobs.ts";
import { observations } from "../../platform/db/schema/entities.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { artifacts } from "../../platform/db/schema/runs.ts";
import { anyOf, hasRow, isDistinct, noneOf, scalar, subquery, truthOf, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { findItemHashes, urlHashOf } from "../../record/items/item-identity.ts";

export interface Target {
  content_hash?: string | undefined;
  url?: string | undefined;
}

export type HitItem = Pick<ItemRow, "id" | "url" | "url_hash" | "original_filename" | "status" | "legal_hold">;
export type HitSource = Pick<SourceRow, "id" | "content_hash" | "mime" | "byte_size">;

/** Everything that a takedown reaches. */
export interface Hits {
  /** Taken down whole. */
  items: HitItem[];
  /** Not named, but one of their versions has the same bytes as a version that was. They keep their other versions. */
  bystanders: HitItem[];
  /** Erased and blocked. */
  sources: HitSource[];
  /** The attachments and assets that nothing else uses: erased with the items, but not blocked. */
  attachedSources: HitSource[];
  /** Named artifacts, of any item, that are a copy of one of the sources. */
  artifactIds: string[];
  contentHashes: string[];
  urlHashes: string[];
}

const HIT_ITEM = {
  id: items.id,
  url: items.url,
  url_hash: items.url_hash,
  original_filename: items.original_filename,
  status: items.status,
  legal_hold: items.legal_hold,
};
const HIT_SOURCE = {
  id: sources.id,
  content_hash: sources.content_hash,
  mime: sources.mime,
  byte_size: sources.byte_size,
};

/**
 * The target names items, and every version of those is hit, since a page fetched twice seldom has the same hash.
 * It spreads no further: a placeholder page that a thousand items once shared must not take them all down.
 */
export async function findHits(tx: Tx, target: Target): Promise<Hits> {
  const named = [...(await sourcesWithHash(tx, target.content_hash)), ...(await assetsAt(tx, target.url))];
  const namedItems = [...(await itemsWith(tx, named)), ...(await itemsAt(tx, target.url))];
  const versionsOf = (itemIds: string[]) =>
    tx
      .select({ original: captures.source_id, rendering: captures.rendered_source_id })
      .from(captures)
      .where(anyOf(captures.item_id, itemIds));
  const originals = (await versionsOf(namedItems)).map(({ original }) => original);
  namedItems.push(...(await articlesWith(tx, distinct([...named, ...originals]))));
  const versions = await versionsOf(namedItems);
  const hitSources = await withRenderings(
    tx,
    distinct([...named, ...versions.flatMap(({ original, rendering }) => [original, rendering])]),
  );
  const sourceIds = hitSources.map(({ id }) => id);
  const touchedIds = [...namedItems, ...(await itemsWith(tx, sourceIds))];
  const keepsAVersion = hasRow(captures, eq(captures.item_id, items.id), captureIsSpared(sourceIds));
  const touched = await tx
    .select({ ...HIT_ITEM, whole: truthOf(or(anyOf(items.id, namedItems), not(keepsAVersion))) })
    .from(items)
    .where(anyOf(items.id, touchedIds))
    .orderBy(items.id);
  const hitItems = touched.filter(({ whole }) => whole);
  const contentHashes = distinct([target.content_hash, ...hitSources.map((source) => source.content_hash)]);
  return {
    items: hitItems,
    bystanders: touched.filter(({ whole }) => !whole),
    sources: hitSources,
    attachedSources: await attachedOnlyTo(
      tx,
      hitItems.map(({ id }) => id),
      sourceIds,
    ),
    artifactIds: await namedArtifactsWith(tx, contentHashes),
    contentHashes,
    urlHashes: distinct([target.url && urlHashOf(target.url), ...hitItems.map((item) => item.url_hash)]),
  };
}

async function withRenderings(tx: Tx, sourceIds: string[]): Promise<HitSource[]> {
  const renderings = await valuesOf(
    tx.select({ id: captures.rendered_source_id }).from(captures).where(anyOf(captures.source_id, sourceIds)),
  );
  return tx
    .select(HIT_SOURCE)
    .from(sources)
    .where(anyOf(sources.id, distinct([...sourceIds, ...renderings])))
    .orderBy(sources.id);
}

function namedArtifactsWith(tx: Tx, hashes: string[]): Promise<string[]> {
  const blobIds = tx
    .select({ id: blobs.id })
    .from(blobs)
    .where(and(eq(blobs.kind, "artifact"), anyOf(blobs.hash, hashes)));
  const hasHash = or(
    anyOf(sql`encode(sha256(${artifacts.inline}), 'hex')`, hashes),
    inArray(artifacts.blob_id, blobIds),
  );
  return valuesOf(
    tx
      .select({ id: artifacts.id })
      .from(artifacts)
      .where(and(isNotNull(artifacts.item_id), hasHash)),
  );
}

/** The capture brought bytes, and none of them are among these sources or were taken down before. */
export function captureIsSpared(lostSourceIds: string[]): SQL | undefined {
  const isLost = or(anyOf(sources.id, lostSourceIds), eq(sources.deletion_reason, "takedown"));
  return and(
    isNotNull(captures.source_id),
    not(hasRow(sources, sql`${sources.id} in ${[captures.source_id, captures.rendered_source_id]}`, isLost)),
  );
}

/** The hash may also be that of an oversize file's sample, which is all that a reader was ever given of it. */
async function sourcesWithHash(tx: Tx, hash: string | undefined): Promise<string[]> {
  if (hash === undefined) return [];
  const sample = scalar(
    tx
      .select({ id: blobs.id })
      .from(blobs)
      .where(and(eq(blobs.kind, "raw"), eq(blobs.hash, hash))),
  );
  const sourcesWhere = (condition: SQL) => tx.select({ id: sources.id }).from(sources).where(condition);
  return valuesOf(union(sourcesWhere(eq(sources.content_hash, hash)), sourcesWhere(eq(sources.blob_id, sample))));
}

function itemsWith(tx: Tx, sourceIds: string[]): Promise<string[]> {
  return valuesOf(
    tx
      .selectDistinct({ id: captures.item_id })
      .from(captures)
      .where(or(anyOf(captures.source_id, sourceIds), anyOf(captures.rendered_source_id, sourceIds))),
  );
}

/** The bytes that pages got from this URL, directly or by a redirect to it. */
async function assetsAt(tx: Tx, url: string | undefined): Promise<string[]> {
  if (url === undefined) return [];
  const hash = urlHashOf(url);
  const mentionsHost = sql`strpos(lower(${assets.final_url}), ${new URL(urlIdentity(url)).hostname}) > 0`;
  const found = await tx
    .selectDistinct({ id: sources.id, url_hash: assets.url_hash, final_url: assets.final_url })
    .from(assets)
    .innerJoin(sources, eq(sources.id, assets.source_id))
    .where(or(eq(assets.url_hash, hash), mentionsHost));
  const hits = found.filter((each) => each.url_hash === hash || isSameUrl(each.final_url, url));
  return [...new Set(hits.map(({ id }) => id))];
}

function isSameUrl(stored: string | null, url: string): boolean {
  const parsed = URL.parse(stored ?? "");
  return parsed !== null && urlIdentity(parsed) === urlIdentity(url);
}

/** The items that have one of the sources as a later page, and so have its text in their own. */
function articlesWith(tx: Tx, sourceIds: string[]): Promise<string[]> {
  const isLaterPage = and(anyOf(assets.source_id, sourceIds), eq(assets.role, "page"));
  return valuesOf(tx.selectDistinct({ id: assets.item_id }).from(assets).where(isLaterPage));
}

/** On `assets`: it belongs to one of the items, or to a version of another item that is lost. */
export function assetIsLost(itemIds: string[], lostSourceIds: string[]): SQL {
  const lostVersions = subquery
    .select({ id: captures.id })
    .from(captures)
    .where(or(anyOf(captures.source_id, lostSourceIds), anyOf(captures.rendered_source_id, lostSourceIds)));
  return sql`(${anyOf(assets.item_id, itemIds)} or ${anyOf(assets.capture_id, lostVersions)})`;
}

/** The item with that URL, however it was spelled, those that were redirected there, and entries that share it. */
async function itemsAt(tx: Tx, url: string | undefined): Promise<string[]> {
  if (url === undefined) return [];
  const { hostname } = new URL(urlIdentity(url));
  const mentionsHost = sql`strpos(lower(${captures.final_url}), ${hostname}) > 0`;
  const redirected = await tx
    .selectDistinct({ item_id: captures.item_id, final_url: captures.final_url })
    .from(captures)
    .innerJoin(items, eq(items.id, captures.item_id))
    .where(and(mentionsHost, isDistinct(captures.final_url, items.url), isNotNull(captures.source_id)));
  const entriesOnHost = await tx
    .select({ item_id: items.id, final_url: items.url })
    .from(items)
    .where(and(sql`${items.options} -> 'entry' ? 'shares_link'`, sql`strpos(${items.url}, ${hostname}) > 0`));
  return [
    ...(await valuesOf(
      tx
        .select({ id: items.id })
        .from(items)
        .where(anyOf(items.url_hash, await findItemHashes(tx, [url]))),
    )),
    ...[...redirected, ...entriesOnHost].flatMap(({ item_id, final_url }) =>
      isSameUrl(final_url, url) ? item_id : [],
    ),
  ];
}

function attachedOnlyTo(tx: Tx, itemIds: string[], exceptIds: string[]): Promise<HitSource[]> {
  const attached = tx
    .select({ id: attachments.source_id })
    .from(attachments)
    .where(anyOf(attachments.item_id, itemIds));
  const isLost = assetIsLost(itemIds, exceptIds);
  const used = tx.select({ id: assets.source_id }).from(assets).where(isLost);
  return tx
    .select(HIT_SOURCE)
    .from(sources)
    .where(
      and(
        or(anyOf(sources.id, attached), anyOf(sources.id, used)),
        not(hasRow(assets, eq(assets.source_id, sources.id), not(isLost))),
        noneOf(sources.id, exceptIds),
        not(hasRow(attachments, eq(attachments.source_id, sources.id), noneOf(attachments.item_id, itemIds))),
        not(hasRow(captures, or(eq(captures.source_id, sources.id), eq(captures.rendered_source_id, sources.id)))),
        not(hasRow(observations, eq(observations.source_id, sources.id), eq(observations.origin, "structured"))),
      ),
    )
    .orderBy(sources.id);
}

function distinct(values: (string | null | undefined)[]): string[] {
  return [...new Set(values.flatMap((value) => value || []))];
}
