import { eq } from "drizzle-orm";
import { formatSize } from "../../base/config/units.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import { LarderError, notFound } from "../../base/errors/larder-error.ts";
import { getBlob } from "../../platform/blobs/read.ts";
import { takenDown } from "../../platform/blocklist.ts";
import type { BlobRow, SourceRow } from "../../platform/db/schema/blobs.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { anyOf, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

export const QUARANTINED: Reason = {
  code: "QUARANTINED",
  message: "The virus scanner flagged these bytes. An operator can release them.",
};

export async function getSource(tx: Tx, id: string): Promise<SourceRow> {
  const [source] = await tx.select().from(sources).where(eq(sources.id, id));
  if (!source) throw notFound("source", id);
  return source;
}

export function sourcesOfBlobs(tx: Tx, blobIds: string[]): Promise<string[]> {
  return valuesOf(tx.select({ id: sources.id }).from(sources).where(anyOf(sources.blob_id, blobIds)));
}

/** Throws, saying why, if nothing of this source may be handed out any more or yet. */
export function assertServable(source: SourceRow): void {
  if (source.deletion_reason === "takedown") throw takenDown();
  if (source.storage_deleted_at !== null) {
    const { storage_deleted_at, deletion_reason } = source;
    const message = `The bytes were collected on ${storage_deleted_at.slice(0, 10)} (${deletion_reason}). Refetch the item or upload the file again.`;
    throw new LarderError("BYTES_GONE", message, { status: 410, details: { storage_deleted_at, deletion_reason } });
  }
  if (source.scan_status === "infected") throw new LarderError(QUARANTINED.code, QUARANTINED.message, { status: 403 });
  if (source.scan_status === "pending") {
    throw new LarderError("SCAN_PENDING", "The virus scan is not done yet. Try again shortly.", {
      status: 409,
      retryAfterMs: 2000,
    });
  }
}

/** The blob of a source's original. A sample is given only when asked for, never in place of the whole file. */
export async function originalBlob(tx: Tx, source: SourceRow, acceptSample = false): Promise<BlobRow> {
  assertServable(source);
  const details = { raw_store_mode: source.raw_store_mode, byte_size: source.byte_size };
  if (source.blob_id === null) {
    const why = source.oversize_bytes === null ? "LARDER_KEEP_MEDIA" : "LARDER_MAX_RAW";
    const message = `Only this file's metadata was kept. To keep such files, change ${why} and ingest it again.`;
    throw new LarderError("NOT_KEPT", message, { status: 404, details });
  }
  const blob = await getBlob(tx, source.blob_id);
  if (source.raw_store_mode === "partial" && !acceptSample) {
    const message = `Only the first ${formatSize(blob.size)} of this ${formatSize(source.byte_size)} file were kept. Ask for them with ?sample=true.`;
    throw new LarderError("SAMPLE_ONLY", message, { status: 404, details });
  }
  return blob;
}

export async function thumbnailBlob(tx: Tx, source: SourceRow): Promise<BlobRow> {
  assertServable(source);
  if (source.thumbnail_blob_id !== null) return getBlob(tx, source.thumbnail_blob_id);
  const why = { pending: "is being made", failed: "could not be made", done: "is not made for this type" };
  throw new LarderError("NO_THUMBNAIL", `The thumbnail ${why[source.thumbnail_status ?? "done"]}.`, { status: 404 });
}

export function storagePending(): LarderError {
  const message = "The bytes have not reached the blob store yet. Try again shortly.";
  return new LarderError("STORAGE_PENDING", message, { status: 409, retryAfterMs: 2000 });
}
