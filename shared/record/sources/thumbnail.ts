import type { SQL } from "drizzle-orm";
import { and, eq, isNull } from "drizzle-orm";
import { GiveUp } from "../../base/errors/step-errors.ts";
import type { Thumbnail } from "../../formats/document.ts";
import { confirmBlobs, draftOf, withStoredBlobs } from "../../platform/blobs/write-through.ts";
import type { Context } from "../../platform/context/context.ts";
import type { BlobRow, SourceRow } from "../../platform/db/schema/blobs.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { changed } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

/** Stores a source's thumbnail, or records that it has none. `first` runs at the start of the same transaction. */
export async function saveThumbnail(
  context: Context,
  source: Pick<SourceRow, "id" | "tenant_id">,
  thumbnail: Thumbnail | null,
  first?: (tx: Tx) => Promise<void>,
): Promise<void> {
  const drafts = thumbnail ? [draftOf("thumb", thumbnail.bytes, thumbnail.mime)] : [];
  await withStoredBlobs(context, source.tenant_id, drafts, (blobs) =>
    context.db.tenant(source.tenant_id, async (tx) => {
      await first?.(tx);
      await confirmBlobs(tx, blobs);
      const saved = await changed(
        tx.update(sources).set({ thumbnail_status: "done", thumbnail_blob_id: blobs[0]?.id }).where(isKept(source.id)),
      );
      // Throwing withdraws the blob, so no picture outlives a takedown that came meanwhile.
      if (!saved) throw new GiveUp("BYTES_GONE", "The bytes were collected while their thumbnail was being made.");
    }),
  );
}

/** A failed thumbnail fails no item: this is all that comes of it. */
export async function failThumbnail(tx: Tx, sourceId: string): Promise<void> {
  await tx.update(sources).set({ thumbnail_status: "failed" }).where(isKept(sourceId));
}

/** For a picture that came with the bytes, such as a browser's screenshot. A source that has a thumbnail keeps it. */
export async function offerThumbnail(tx: Tx, sourceId: string, blob: BlobRow): Promise<void> {
  await confirmBlobs(tx, [blob]);
  await tx
    .update(sources)
    .set({ thumbnail_status: "done", thumbnail_blob_id: blob.id })
    .where(and(eq(sources.id, sourceId), isNull(sources.thumbnail_blob_id)));
}

function isKept(sourceId: string): SQL | undefined {
  return and(eq(sources.id, sourceId), isNull(sources.storage_deleted_at));
}
