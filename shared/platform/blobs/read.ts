import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import { and, eq, not, sql } from "drizzle-orm";
import { GiveUp } from "../../base/errors/step-errors.ts";
import type { Context } from "../context/context.ts";
import type { BlobRow } from "../db/schema/blobs.ts";
import { blobs } from "../db/schema/blobs.ts";
import { anyOf, changed, isDistinct, NOW, one } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import { metricsOf } from "../metrics/metrics.ts";
import { keyOf } from "./keys.ts";
import type { BlobStore, ByteRange } from "./store.ts";
import { storeFailure } from "./store-failure.ts";

export type Integrity = NonNullable<BlobRow["integrity"]>;

type Objects = Pick<BlobStore, "get">;

/** Up to this size a blob is verified before its first byte is handed on, so that damage is a clean error. */
const VERIFY_FIRST_BYTES = 8 * 2 ** 20;

export function getBlob(tx: Tx, id: string): Promise<BlobRow> {
  return one(tx.select().from(blobs).where(eq(blobs.id, id)));
}

/** The blobs with these ids, by id. */
export async function findBlobs(tx: Tx, ids: (string | null)[]): Promise<Map<string | null, BlobRow>> {
  const rows = await tx
    .select()
    .from(blobs)
    .where(
      anyOf(
        blobs.id,
        ids.filter((id) => id !== null),
      ),
    );
  return new Map(rows.map((row) => [row.id, row]));
}

/** Reads the whole object and says how it is. A store that cannot answer throws. */
export async function inspectBlob(store: BlobStore, blob: BlobRow): Promise<Integrity> {
  const stream = await store.get(keyOf(blob));
  if (stream === null) return "missing";
  const hash = createHash("sha256");
  for await (const chunk of chunksOf(stream)) hash.update(chunk);
  return hash.digest("hex") === blob.hash ? "valid" : "corrupted";
}

/** The verified bytes, in memory. */
export async function readBlob(context: Context, blob: BlobRow, from: Objects = context.store): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of verified(context, blob, await openObject(context, from, blob))) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/**
 * A whole read verifies the hash, and holds its last chunk back until that is done, so wrong bytes never end cleanly.
 * A range of a large blob cannot be verified, so one known to be damaged is checked whole first.
 * Destroying the stream releases the store's connection.
 */
export async function openBlob(
  context: Context,
  blob: BlobRow,
  range?: ByteRange,
  from: Objects = context.store,
): Promise<Readable> {
  if (blob.size <= VERIFY_FIRST_BYTES) {
    const bytes = await readBlob(context, blob, from);
    return Readable.from([range ? bytes.subarray(range.start, range.end + 1) : bytes], { objectMode: false });
  }
  if (blob.integrity === "corrupted" || blob.integrity === "missing") {
    const integrity = await inspectBlob(context.store, blob);
    if (integrity !== "valid") throw await damaged(context, blob, integrity);
  }
  const upstream = await openObject(context, from, blob, range);
  if (range) return upstream;
  const stream = Readable.from(verified(context, blob, upstream), { objectMode: false });
  // A generator that is waiting on a stalled upstream would not notice its reader leave.
  const destroy = stream._destroy.bind(stream);
  stream._destroy = (error, done) => {
    upstream.destroy();
    destroy(error, done);
  };
  return stream;
}

async function openObject(context: Context, from: Objects, blob: BlobRow, range?: ByteRange): Promise<Readable> {
  const stream = await metricsOf(context).time("larder_store_download_seconds", from.get(keyOf(blob), range));
  if (stream === null) throw await damaged(context, blob, "missing");
  return stream;
}

/** A body that breaks off is the store's outage, like a request that it refuses. */
export async function* chunksOf(stream: Readable): AsyncGenerator<Buffer> {
  try {
    yield* stream;
  } catch (error) {
    throw storeFailure("read", error);
  }
}

async function* verified(context: Context, blob: BlobRow, stream: Readable): AsyncGenerator<Buffer> {
  const hash = createHash("sha256");
  let size = 0;
  let held: Buffer | undefined;
  for await (const chunk of chunksOf(stream)) {
    hash.update(chunk);
    // An object that has grown would otherwise fill the promised length before its end is reached.
    if (size >= blob.size && chunk.length > 0) throw await damaged(context, blob, "corrupted");
    size += chunk.length;
    if (held) yield held;
    held = chunk;
  }
  if (hash.digest("hex") !== blob.hash) throw await damaged(context, blob, "corrupted");
  if (held) yield held;
}

async function damaged(context: Context, blob: BlobRow, integrity: Integrity): Promise<GiveUp> {
  // Left alone if it was healed or collected since it was looked up.
  const marked = await context.db.tenant(blob.tenant_id, (tx) =>
    changed(
      tx
        .update(blobs)
        .set({ integrity, verified_at: NOW })
        .where(
          and(
            eq(blobs.id, blob.id),
            eq(blobs.status, "uploaded"),
            not(isDistinct(sql`date_trunc('milliseconds', ${blobs.verified_at})`, blob.verified_at)),
          ),
        ),
    ),
  );
  if (marked) context.log.error({ blob_id: blob.id, integrity }, "a stored blob is damaged");
  const remedy = "Upload or refetch the same bytes to heal it, or restore it from a backup.";
  return integrity === "missing"
    ? new GiveUp("BLOB_MISSING", `The blob store no longer has these bytes. ${remedy}`, { status: 410 })
    : new GiveUp("HASH_MISMATCH", `The stored bytes do not match their SHA-256. ${remedy}`, { status: 409 });
}
