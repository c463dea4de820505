import { eq } from "drizzle-orm";
import type { AssetRow } from "../../platform/db/schema/assets.ts";
import type { BlobRow, SourceRow } from "../../platform/db/schema/blobs.ts";
import { captures } from "../../platform/db/schema/items.ts";
import { one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { originalBlob } from "../sources/original.ts";
import { findAssets, getAsset, isHeld } from "./asset-view.ts";

/** A page or style sheet, with what is needed to show it again. */
export interface Replayable {
  blob: BlobRow;
  url: string | null;
  declaredType: string | null;
  isStyleSheet: boolean;
  /** The capture's assets whose bytes may be handed out. */
  held: Pick<AssetRow, "id" | "url">[];
}

async function heldAssets(tx: Tx, captureId: string): Promise<Replayable["held"]> {
  return (await findAssets(tx, captureId)).filter(isHeld).map(({ asset }) => asset);
}

/** `source` is the capture's original, or its rendering. */
export async function storedPage(tx: Tx, captureId: string, source: SourceRow): Promise<Replayable> {
  const capture = await one(tx.select().from(captures).where(eq(captures.id, captureId)));
  return {
    blob: await originalBlob(tx, source),
    url: capture.final_url,
    declaredType: source.declared_type,
    isStyleSheet: false,
    held: await heldAssets(tx, captureId),
  };
}

/** One asset of a stored page. Style sheets and later pages refer to others, so they are replayed in their turn. */
export async function assetOfPage(
  tx: Tx,
  { item_id, capture_id }: { item_id: string; capture_id: string },
  assetId: string,
): Promise<Replayable | { blob: BlobRow; mime: string }> {
  const { asset, source } = await getAsset(tx, item_id, assetId);
  const blob = await originalBlob(tx, source);
  if (asset.role !== "style" && asset.role !== "page") return { blob, mime: source.mime };
  return {
    blob,
    url: asset.final_url ?? asset.url,
    declaredType: asset.declared_type,
    isStyleSheet: asset.role === "style",
    held: await heldAssets(tx, capture_id),
  };
}
