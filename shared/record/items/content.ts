import type { ErrorCode } from "../../base/errors/codes.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { takenDown } from "../../platform/blocklist.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type Artifact, findArtifact } from "../artifacts/read.ts";
import { findLeadImages } from "../assets/asset-view.ts";
import { viewCaptures } from "../captures/capture-view.ts";
import { assertServable, getSource } from "../sources/original.ts";

/** Another item may keep the same bytes alive, but one whose retention has ended no longer hands them out. */
export function assertHoldsBytes(item: ItemRow): ItemRow {
  if (item.error?.code === "TAKEN_DOWN") throw takenDown();
  if (item.released_at === null) return item;
  const message = `The item's retention ended on ${item.released_at.slice(0, 10)}. Refetch it or upload the file again.`;
  throw new LarderError("BYTES_GONE", message, { status: 410 });
}

/** The source of the capture that an item shows. With "rendering", the rendered DOM if the capture has one. */
export async function shownSource(
  tx: Tx,
  item: ItemRow,
  which: "original" | "rendering" = "original",
): Promise<SourceRow> {
  if (item.error?.code === "TAKEN_DOWN") throw takenDown();
  const [capture] = await viewCaptures(tx, item.capture_id === null ? [] : [item.capture_id]);
  if (!capture?.source_id) throw missing("NOT_CAPTURED", "Nothing has been captured", item);
  const source = await getSource(tx, (which === "rendering" && capture.rendered_source_id) || capture.source_id);
  assertServable(source);
  assertHoldsBytes(item);
  return source;
}

/** The text of the run that an item shows. Plain text stands in for Markdown where the format has no structure. */
export async function shownText(tx: Tx, item: ItemRow, format: "text" | "markdown"): Promise<Artifact> {
  await shownSource(tx, item, "rendering");
  const owner = item.run_id && { run_id: item.run_id };
  const artifact = owner && ((await findArtifact(tx, owner, format)) ?? (await findArtifact(tx, owner, "text")));
  if (!artifact) throw missing("NO_TEXT", "No text has been extracted", item);
  return artifact;
}

/** What was put on the item under that name, or else the artifact of the run that it shows. */
export async function itemArtifact(tx: Tx, item: ItemRow, name: string): Promise<Artifact> {
  assertHoldsBytes(item);
  const artifact =
    (await findArtifact(tx, { item_id: item.id }, name)) ??
    (item.run_id && (await findArtifact(tx, { run_id: item.run_id }, name)));
  if (!artifact) throw new LarderError("NOT_FOUND", `The item has no artifact named "${name}".`, { status: 404 });
  return artifact;
}

/** The source whose thumbnail stands for the item: a rendering, for its screenshot, else the lead image or the original. */
export async function picturedSource(tx: Tx, item: ItemRow): Promise<SourceRow> {
  const rendering = await shownSource(tx, item, "rendering");
  if (rendering.thumbnail_blob_id !== null) return rendering;
  const [leadImage] = (await findLeadImages(tx, item.capture_id ? [item.capture_id] : [])).values();
  return leadImage ? getSource(tx, leadImage) : shownSource(tx, item);
}

function missing(code: ErrorCode, what: string, item: ItemRow): LarderError {
  const why = item.error ? ` (${item.error.code}: ${item.error.message})` : ".";
  return new LarderError(code, `${what} for this item, which is ${item.stage}${why}`, { status: 404 });
}
