import type { SQL } from "drizzle-orm";
import { and, desc, eq, isNotNull, lte } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { z } from "zod";
import type { Reason } from "../../base/errors/larder-error.ts";
import { notFound, reasonOf } from "../../base/errors/larder-error.ts";
import { reasonView } from "../../base/errors/reason-view.ts";
import type { AssetRow } from "../../platform/db/schema/assets.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { captures } from "../../platform/db/schema/items.ts";
import { anyOf, scalar, subquery } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { ASSET_ROLES } from "../../platform/db/vocabulary.ts";
import { getItem } from "../items/get-item.ts";
import { assertServable } from "../sources/original.ts";

export const assetView = z.object({
  id: z.uuid(),
  url: z.string(),
  role: z.enum(ASSET_ROLES).describe("A `page` is a later page of the article, and a `document` an embedded PDF."),
  content_hash: z.string().nullable(),
  mime: z.string().nullable(),
  byte_size: z.int().nullable(),
  fetched_at: z.iso.datetime().nullable().describe("Null while it waits."),
  error: reasonView.nullable().describe("With a `content_hash` as well, the copy of an earlier capture stands in."),
});
type AssetView = z.infer<typeof assetView>;

export interface StoredAsset {
  asset: AssetRow;
  source: SourceRow | null;
}

/** On `captures`: itself, or if it has no assets of its own, the last capture of the same bytes that has. */
function captureWithAssets(): SQL<string | null> {
  const [own, earlier] = [alias(assets, "own"), alias(captures, "earlier")];
  return scalar(
    subquery
      .select({ id: own.capture_id })
      .from(own)
      .innerJoin(earlier, eq(earlier.id, own.capture_id))
      .where(
        and(
          eq(own.item_id, captures.item_id),
          lte(own.capture_id, captures.id),
          eq(earlier.source_id, captures.source_id),
        ),
      )
      .orderBy(desc(own.capture_id))
      .limit(1),
  );
}

/** In the order in which they were found. */
export function findAssets(tx: Tx, captureId: string): Promise<StoredAsset[]> {
  const holder = tx.select({ id: captureWithAssets() }).from(captures).where(eq(captures.id, captureId));
  return selectAssets(tx, eq(assets.capture_id, scalar(holder)));
}

export function selectAssets(tx: Tx, condition: SQL | undefined): Promise<StoredAsset[]> {
  return tx
    .select({ asset: assets, source: sources })
    .from(assets)
    .leftJoin(sources, eq(sources.id, assets.source_id))
    .where(condition)
    .orderBy(assets.position);
}

/** Why the asset's bytes may not be handed out, if they were fetched. */
export function refusalOf(source: SourceRow): Reason | undefined {
  try {
    assertServable(source);
    return undefined;
  } catch (error) {
    return reasonOf(error);
  }
}

export function isHeld(stored: StoredAsset): stored is StoredAsset & { source: SourceRow } {
  return stored.source !== null && refusalOf(stored.source) === undefined;
}

/** Bytes cannot tell a style sheet from other text. */
export function mimeOfAsset({ role }: AssetRow, source: SourceRow): string {
  return role === "style" ? "text/css" : source.mime;
}

/** Those of the capture that the item shows. */
export async function listAssets(tx: Tx, itemId: string): Promise<AssetView[]> {
  const item = await getItem(tx, itemId);
  const stored = item.capture_id === null ? [] : await findAssets(tx, item.capture_id);
  return stored.map(({ asset, source }) => {
    const { id, url, role, fetched_at } = asset;
    const kept = source?.storage_deleted_at === null ? source : undefined;
    return {
      ...{ id, url, role, fetched_at },
      content_hash: kept?.content_hash ?? null,
      mime: kept ? mimeOfAsset(asset, kept) : null,
      byte_size: kept?.byte_size ?? null,
      error: asset.error ?? (source && refusalOf(source)) ?? null,
    };
  });
}

/** The asset with this id among those of a capture, if its bytes may be handed out. */
export async function getAsset(tx: Tx, itemId: string, id: string): Promise<StoredAsset & { source: SourceRow }> {
  const [stored] = await selectAssets(tx, and(eq(assets.id, id), eq(assets.item_id, itemId)));
  if (!stored?.source) throw notFound("stored asset", id);
  assertServable(stored.source);
  return { asset: stored.asset, source: stored.source };
}

/** By capture, the source of its lead image, where that has a thumbnail. */
export async function findLeadImages(tx: Tx, captureIds: string[]): Promise<Map<string, string>> {
  if (captureIds.length === 0) return new Map();
  const lead = tx
    .select({ source_id: sources.id })
    .from(assets)
    .innerJoin(sources, eq(sources.id, assets.source_id))
    .where(and(eq(assets.capture_id, captureWithAssets()), assets.lead, isNotNull(sources.thumbnail_blob_id)))
    .limit(1)
    .as("lead_image");
  const rows = await tx
    .select({ capture_id: captures.id, source_id: lead.source_id })
    .from(captures)
    .crossJoinLateral(lead)
    .where(anyOf(captures.id, captureIds));
  return new Map(rows.map((row) => [row.capture_id, row.source_id]));
}
