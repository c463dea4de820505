import { open } from "node:fs/promises";
import type { Readable } from "node:stream";
import { codeOf } from "../../base/errors/larder-error.ts";
import { openBlob } from "../blobs/read.ts";
import type { BlobStore, ByteRange } from "../blobs/store.ts";
import type { Context } from "../context/context.ts";
import type { BlobRow, SpoolFileRow } from "../db/schema/blobs.ts";

/** A blob that was pending when it was looked up, verified like any other. Null if it is in another machine's spool. */
export async function openSpooled(context: Context, blob: BlobRow, range?: ByteRange): Promise<Readable | null> {
  const { db, spool } = context;
  const row = await db.tenant(blob.tenant_id, (tx) =>
    tx.row<SpoolFileRow>("select * from spool_files where blob_id = $1 and spool_id = $2", [blob.id, spool.id]),
  );
  const file =
    row &&
    (await open(spool.pathOf(row)).catch((error) => (codeOf(error) === "ENOENT" ? undefined : Promise.reject(error))));
  if (file) {
    const get: BlobStore["get"] = async (_key, part) => file.createReadStream(part ?? { start: 0, end: blob.size - 1 });
    return openBlob(context, { ...blob, integrity: null }, range, { get });
  }
  const stored = await db.tenant(blob.tenant_id, (tx) =>
    tx.row<BlobRow>("select * from blobs where id = $1 and status = 'uploaded'", [blob.id]),
  );
  return stored ? openBlob(context, stored, range) : null;
}
