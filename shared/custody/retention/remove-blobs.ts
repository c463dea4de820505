import { and, eq } from "drizzle-orm";
import { type Reason, reasonOf } from "../../base/errors/larder-error.ts";
import { disableIdleTimeout, removeObjects, retireKeys } from "../../platform/blobs/remove.ts";
import type { Context } from "../../platform/context/context.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import { blobs } from "../../platform/db/schema/blobs.ts";
import { anyOf, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { isBlobFree, readReferences } from "../../record/sources/references.ts";
import { inBatches } from "./batches.ts";
import { assertOwnStore } from "./store-owner.ts";

const BATCH = 16;
const HOPELESS_FAILURES = 4 * BATCH;

export interface Removal {
  removed: BlobRow[];
  /** Why some are still there. They stay marked, and are tried again. */
  errors: Reason[];
}

/**
 * The second half of collecting a blob. Its row is locked from the last reference check until the object is gone, so
 * a writer with the same bytes either took it back before, or waits and then stores them again.
 */
export async function removeMarked(context: Context, tenantId: string, ids: string[]): Promise<Removal> {
  const result: Removal = { removed: [], errors: [] };
  for (const batch of inBatches(ids, BATCH)) {
    const { removed, errors } = await context.db.tenant(tenantId, (tx) => removeBatch(tx, context, batch));
    result.removed.push(...removed);
    result.errors.push(...errors);
    if (result.removed.length === 0 && result.errors.length >= HOPELESS_FAILURES) break;
  }
  return result;
}

/** For a request that has already committed. It returns errors instead of throwing them, and waits `waitMs` at most. */
export async function removeSoon(
  context: Context,
  tenantId: string,
  ids: string[],
  waitMs = 10_000,
): Promise<Reason[]> {
  if (ids.length === 0) return [];
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<Reason[]>((resolve) => {
    timer = setTimeout(resolve, waitMs, [{ code: "STORE_SLOW", message: "The blob store has not answered yet." }]);
  });
  const removal = assertOwnStore(context)
    .then(() => removeMarked(context, tenantId, ids))
    .then(
      ({ errors }) => errors,
      (error) => [reasonOf(error)],
    );
  const errors = await Promise.race([removal, late]).finally(() => clearTimeout(timer));
  if (errors[0]) context.log.warn({ reason: errors[0] }, "could not remove a blob; it will be tried again");
  return errors;
}

export function findMarked(tx: Tx): Promise<string[]> {
  return valuesOf(tx.select({ id: blobs.id }).from(blobs).where(eq(blobs.status, "deleting")).orderBy(blobs.id));
}

async function removeBatch(tx: Tx, { store }: Context, ids: string[]): Promise<Removal> {
  await disableIdleTimeout(tx);
  const locked = await valuesOf(
    tx
      .select({ id: blobs.id })
      .from(blobs)
      .where(and(anyOf(blobs.id, ids), eq(blobs.status, "deleting")))
      .orderBy(blobs.kind, blobs.hash)
      .for("update"),
  );
  const isFree = isBlobFree(await readReferences(tx));
  const free = await tx
    .select()
    .from(blobs)
    .where(and(anyOf(blobs.id, locked), isFree));
  const result: Removal = { removed: [], errors: [] };
  await Promise.all(
    free.map(async (blob) => {
      try {
        // One that was never stored, or is being stored again, may have been left half-written.
        await removeObjects(store, blob, blob.verified_at === null || blob.generation > 0);
        result.removed.push(blob);
      } catch (error) {
        result.errors.push(reasonOf(error));
      }
    }),
  );
  await retireKeys(
    tx,
    free.filter((blob) => !result.removed.includes(blob)),
  );
  await tx.delete(blobs).where(
    anyOf(
      blobs.id,
      result.removed.map(({ id }) => id),
    ),
  );
  return result;
}
