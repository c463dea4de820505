import type { SQLWrapper } from "drizzle-orm";
import { and, eq, ne } from "drizzle-orm";
import { extensionOf } from "../../base/mime/types.ts";
import { given, insertRows, isAmong } from "../db/bulk.ts";
import { newId } from "../db/ids.ts";
import type { BlobRow } from "../db/schema/blobs.ts";
import { blobs, retired_keys } from "../db/schema/blobs.ts";
import { anyOf, coalesce, excluded, fromNow, greatest, NOW, plus, scalar, valuesOf, when } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";

export type BlobIdentity = Pick<BlobRow, "kind" | "hash" | "size" | "mime">;

/**
 * The writer's half of the blob lock: finds or makes each blob's row, in the order given, and holds it until the commit.
 * If the collector is removing that blob this waits for it. A blob that it had only marked is taken back as `pending`,
 * since its object may be gone, and gets a new key, since a delete of the old one may still be on its way.
 */
export async function reserveBlobs(tx: Tx, wanted: BlobIdentity[], holdMs = 0): Promise<BlobRow[]> {
  if (wanted.length === 0) return [];
  const nameOf = (blob: BlobIdentity): string => `${blob.kind} ${blob.hash}`;
  const distinct = [...new Map(wanted.map((blob) => [nameOf(blob), blob]))].sort(([a], [b]) => (a < b ? -1 : 1));
  const proposed = distinct.map(([, { kind, hash, size, mime }]) => {
    return { id: newId(), kind, hash, size, mime, extension: extensionOf(mime) };
  });
  const retired = tx
    .select({ next: plus(retired_keys.generation, 1) })
    .from(retired_keys)
    .where(and(eq(retired_keys.kind, given(blobs.kind)), eq(retired_keys.hash, given(blobs.hash))));
  const rows = await insertRows(tx, blobs, proposed, {
    generation: coalesce(scalar(retired), 0),
    ...(holdMs > 0 && { held_until: fromNow(holdMs) }),
  })
    .onConflictDoUpdate({
      target: [blobs.tenant_id, blobs.kind, blobs.hash],
      set: {
        status: when(eq(blobs.status, "uploaded"), "uploaded", "pending"),
        generation: when(
          eq(blobs.status, "deleting"),
          greatest(plus(blobs.generation, 1), excluded(blobs.generation)),
          blobs.generation,
        ),
        size: excluded(blobs.size),
        written_at: NOW,
        held_until: greatest(blobs.held_until, excluded(blobs.held_until)),
      },
    })
    .returning();
  const byName = new Map(rows.map((row) => [nameOf(row), row]));
  return wanted.map((blob) => byName.get(nameOf(blob)) as BlobRow);
}

/** Marks those of the blobs that are still pending as out of attempts, and returns their ids. */
export function markUploadFailed(tx: Tx, ids: SQLWrapper): Promise<string[]> {
  return valuesOf(
    tx
      .update(blobs)
      .set({ status: "failed" })
      .where(and(eq(blobs.status, "pending"), anyOf(blobs.id, ids)))
      .returning({ id: blobs.id }),
  );
}

/** Makes those of the blobs that ran out of attempts pending again. */
export async function markUploadPending(tx: Tx, ids: SQLWrapper): Promise<void> {
  await tx
    .update(blobs)
    .set({ status: "pending" })
    .where(and(eq(blobs.status, "failed"), anyOf(blobs.id, ids)));
}

/**
 * Marks blobs as stored, after their puts, and locks them until the commit. Returns the ids of those that still stand:
 * the others were collected or taken down while the put was under way.
 */
export async function markStored(tx: Tx, put: BlobRow[]): Promise<Set<string>> {
  if (put.length === 0) return new Set();
  const marked = tx
    .update(blobs)
    .set({ status: "uploaded", integrity: "valid", verified_at: NOW, held_until: null })
    .where(and(isAmong(blobs, ["id", "generation"], put), ne(blobs.status, "deleting")))
    .returning({ id: blobs.id });
  return new Set(await valuesOf(marked));
}
