import { and, eq } from "drizzle-orm";
import type { Context } from "../context/context.ts";
import { newId } from "../db/ids.ts";
import type { BlobRow } from "../db/schema/blobs.ts";
import { blobs } from "../db/schema/blobs.ts";
import { metricsOf } from "../metrics/metrics.ts";
import { keyOf } from "./keys.ts";
import { inspectBlob } from "./read.ts";
import { disableIdleTimeout, removeObjects, retireKeys } from "./remove.ts";
import type { BlobContent } from "./store.ts";

/** Skips bytes that the store already has, but only after reading them: supplying bytes again heals a damaged blob. */
export async function putBlob(context: Context, blob: BlobRow, from: BlobContent["from"]): Promise<void> {
  if (blob.status === "uploaded" && (await inspectBlob(context.store, blob)) === "valid") return;
  const put = context.store.put(keyOf(blob), { from, size: blob.size, hash: blob.hash, mime: blob.mime });
  await metricsOf(context).time("larder_store_upload_seconds", put);
  metricsOf(context).count("larder_store_uploaded_bytes_total", {}, blob.size);
}

/** A put that landed after its blob was collected or taken down has left an object with no row. This removes it. */
export async function undoPut(context: Context, blob: BlobRow): Promise<void> {
  const { kind, hash, size, mime, extension, generation, tenant_id } = blob;
  // Committed first, as the collector does, so that no writer trusts an object that may be gone.
  await context.db.tenant(tenant_id, (tx) =>
    tx
      .insert(blobs)
      .values({ id: newId(), kind, hash, size, mime, extension, generation, status: "deleting" })
      .onConflictDoNothing(),
  );
  const failure = await context.db.tenant(tenant_id, async (tx) => {
    await disableIdleTimeout(tx);
    const [row] = await tx
      .select()
      .from(blobs)
      .where(and(eq(blobs.kind, kind), eq(blobs.hash, hash), eq(blobs.status, "deleting")))
      .for("update");
    if (!row) return undefined;
    const widest = { ...row, generation: Math.max(row.generation, generation) };
    try {
      await removeObjects(context.store, widest);
      if (row.extension !== extension) await context.store.remove(keyOf(blob));
    } catch (error) {
      await retireKeys(tx, [widest]);
      return { error };
    }
    await tx.delete(blobs).where(eq(blobs.id, row.id));
    return undefined;
  });
  if (failure) throw failure.error;
}
