import { open } from "node:fs/promises";
import type { Readable } from "node:stream";
import { and, eq } from "drizzle-orm";
import { codeOf } from "../../base/errors/larder-error.ts";
import { openBlob } from "../blobs/read.ts";
import type { BlobStore, ByteRange } from "../blobs/store.ts";
import type { Context } from "../context/context.ts";
import type { BlobRow } from "../db/schema/blobs.ts";
import { blobs, spool_files } from "../db/schema/blobs.ts";

/** A blob that was pending when it was looked up, verified like any other. Null if it is in another machine's spool. */
export async function openSpooled(context: Context, blob: BlobRow, range?: ByteRange): Promise<Readable | null> {
  const { db, spool } = context;
  const [row] = await db.tenant(blob.tenant_id, (tx) =>
    tx
      .select()
      .from(spool_files)
      .where(and(eq(spool_files.blob_id, blob.id), eq(spool_files.spool_id, spool.id))),
  );
  const file =
    row &&
    (await open(spool.pathOf(row)).catch((error) => (codeOf(error) === "ENOENT" ? undefined : Promise.reject(error))));
  if (file) {
    const get: BlobStore["get"] = async (_key, part) => file.createReadStream(part ?? { start: 0, end: blob.size - 1 });
    return openBlob(context, { ...blob, integrity: null }, range, { get });
  }
  const [stored] = await db.tenant(blob.tenant_id, (tx) =>
    tx
      .select()
      .from(blobs)
      .where(and(eq(blobs.id, blob.id), eq(blobs.status, "uploaded"))),
  );
  return stored ? openBlob(context, stored, range) : null;
}
