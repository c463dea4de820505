import { type Artifact, findArtifact } from "../artifacts/read.ts";
import { takenDown } from "../blocks/blocks.ts";
import type { BlobRow, SourceRow } from "../db/schema/blobs.ts";
import type { CaptureRow, ItemRow } from "../db/schema/items.ts";
import type { Tx } from "../db/transaction.ts";
import { LarderError } from "../errors/larder-error.ts";
import { assertServable, getBlob, getSource } from "../sources/original.ts";

/** The source of the capture that an item shows. With "rendering", the rendered DOM if the capture has one. */
export async function shownSource(
  tx: Tx,
  item: ItemRow,
  which: "original" | "rendering" = "original",
): Promise<SourceRow> {
  if (item.error?.code === "TAKEN_DOWN") throw takenDown();
  const capture = await tx.row<CaptureRow>("select * from captures where id = $1", [item.capture_id]);
  if (!capture?.source_id) throw missing("NOT_CAPTURED", "Nothing has been captured", item);
  const source = await getSource(tx, (which === "rendering" && capture.rendered_source_id) || capture.source_id);
  assertServable(source);
  if (item.released_at !== null) {
    const message = `The item's retention ended on ${item.released_at.slice(0, 10)}. Refetch it or upload the file again.`;
    throw new LarderError("BYTES_GONE", message, { status: 410 });
  }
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

export async function shownThumbnail(tx: Tx, item: ItemRow): Promise<BlobRow> {
  const rendering = await shownSource(tx, item, "rendering");
  const blobId = rendering.thumbnail_blob_id ?? (await shownSource(tx, item)).thumbnail_blob_id;
  if (blobId === null) throw missing("NO_THUMBNAIL", "There is no thumbnail", item);
  return getBlob(tx, blobId);
}

function missing(code: string, what: string, item: ItemRow): LarderError {
  const why = item.error ? ` (${item.error.code}: ${item.error.message})` : ".";
  return new LarderError(code, `${what} for this item, which is ${item.stage}${why}`, { status: 404 });
}
