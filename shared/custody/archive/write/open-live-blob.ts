import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { and, eq, ne } from "drizzle-orm";
import { codeOf, LarderError, messageOf } from "../../../base/errors/larder-error.ts";
import { openBlob } from "../../../platform/blobs/read.ts";
import type { Context } from "../../../platform/context/context.ts";
import type { BlobRow } from "../../../platform/db/schema/blobs.ts";
import { blobs } from "../../../platform/db/schema/blobs.ts";
import { openSpooled } from "../../../platform/spool/read.ts";

const PENDING_WAIT_MS = 60_000;
const PENDING_LOOK_MS = 500;

export function isDamage(error: unknown): boolean {
  return codeOf(error) === "HASH_MISMATCH" || codeOf(error) === "BLOB_MISSING";
}

/** Says which blob an error is about, since an export reads many. */
function aboutBlob(blob: BlobRow, error: unknown): unknown {
  if (!(error instanceof LarderError && isDamage(error))) return error;
  const { code, status } = error;
  const message = `The file with the hash ${blob.hash} is damaged. ${messageOf(error)} \`larder check --read-data\` names its item.`;
  return new LarderError(code, message, { status });
}

/**
 * Opens a blob that was looked up a while ago, from the store or this machine's spool, and waits for one that is in
 * another machine's. Null means that it has been collected since. A blob that is gone without that is damage.
 */
export async function openLiveBlob(context: Context, seen: BlobRow): Promise<Readable | null> {
  const deadline = Date.now() + PENDING_WAIT_MS;
  for (let blob = seen; ; ) {
    let failure: unknown;
    try {
      const stream = blob.status === "uploaded" ? await openBlob(context, blob) : await openSpooled(context, blob);
      if (stream) return stream;
    } catch (error) {
      if (!isDamage(error)) throw error;
      failure = error;
    }
    const [now] = await context.db.tenant(seen.tenant_id, (tx) =>
      tx
        .select()
        .from(blobs)
        .where(and(eq(blobs.id, seen.id), ne(blobs.status, "deleting"))),
    );
    if (!now) return null;
    if (failure && now.generation === blob.generation && now.status === blob.status) throw aboutBlob(blob, failure);
    if (Date.now() > deadline) {
      const message = `The file with the hash ${blob.hash} is still in another machine's spool. Export again once \`larder status\` shows no pending uploads.`;
      throw new LarderError("STORAGE_PENDING", message, { status: 409 });
    }
    if (now.status !== "uploaded") await sleep(PENDING_LOOK_MS);
    blob = now;
  }
}

/** The bytes of an opened blob. A large one shows its damage only at its end. */
export async function* bytesOf(blob: BlobRow, stream: Readable): AsyncGenerator<Buffer> {
  try {
    yield* stream;
  } catch (error) {
    throw aboutBlob(blob, error);
  }
}
