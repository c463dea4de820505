import { and, eq, ne } from "drizzle-orm";
import { Postpone } from "../../base/errors/step-errors.ts";
import type { Context } from "../context/context.ts";
import { perContext } from "../context/context.ts";
import { groupCommit } from "../db/group-commit.ts";
import { sha256 } from "../db/ids.ts";
import type { BlobRow } from "../db/schema/blobs.ts";
import { blobs } from "../db/schema/blobs.ts";
import type { Tx } from "../db/transaction.ts";
import type { BlobKind } from "../db/vocabulary.ts";
import { putBlob, undoPut } from "./put.ts";
import { type BlobIdentity, markStored, reserveBlobs } from "./reserve.ts";
import type { BlobContent } from "./store.ts";

export interface BlobDraft extends BlobIdentity {
  from: BlobContent["from"];
}

const HOLD_MS = 15 * 60_000;
const BUSY_GAP_MS = 50;

export function draftOf(kind: BlobKind, bytes: Uint8Array, mime: string): BlobDraft {
  return { kind, mime, size: bytes.length, hash: sha256(bytes), from: { bytes } };
}

const reserverOf = perContext((context) =>
  groupCommit<BlobDraft, BlobRow>(
    (tenantId, drafts) => context.db.tenant(tenantId, (tx) => reserveBlobs(tx, drafts, HOLD_MS), { lossy: true }),
    BUSY_GAP_MS,
  ),
);

/**
 * Stores blobs that can be made again (text, thumbnails) or refused (named artifacts), with no stay in the spool.
 * `commit` must call `confirmBlobs` in the transaction that refers to them.
 */
export async function withStoredBlobs<T>(
  context: Context,
  tenantId: string,
  drafts: BlobDraft[],
  commit: (blobs: BlobRow[]) => Promise<T>,
): Promise<T> {
  const stored = await Promise.all(drafts.map((draft) => storeDraft(context, tenantId, draft)));
  try {
    return await commit(stored);
  } catch (error) {
    // The work was cancelled, perhaps by a takedown, so what it stored must not linger.
    await Promise.all(stored.map((blob) => withdraw(context, blob))).catch(() => {});
    throw error;
  }
}

export async function confirmBlobs(tx: Tx, stored: BlobRow[]): Promise<void> {
  const standing = await markStored(tx, stored);
  if (stored.some((blob) => !standing.has(blob.id))) {
    throw new Postpone("BLOB_COLLECTED", "The bytes were collected while they were being stored. Try again.", 100);
  }
}

async function storeDraft(context: Context, tenantId: string, draft: BlobDraft): Promise<BlobRow> {
  const blob = await reserverOf(context)(tenantId, draft);
  await putBlob(context, blob, draft.from);
  return blob;
}

/** Every reference is made together with `confirmBlobs`, so a derived blob that is still pending has none. */
async function withdraw(context: Context, blob: BlobRow): Promise<void> {
  await context.db.tenant(blob.tenant_id, (tx) =>
    tx
      .update(blobs)
      .set({ status: "deleting" })
      .where(and(eq(blobs.id, blob.id), eq(blobs.status, "pending"), ne(blobs.kind, "raw"))),
  );
  await undoPut(context, blob);
}
