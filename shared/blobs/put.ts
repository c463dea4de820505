import type { Context } from "../context/context.ts";
import { newId } from "../db/ids.ts";
import type { BlobRow } from "../db/schema/blobs.ts";
import { metricsOf } from "../metrics/metrics.ts";
import { keepLocksWhileSilent } from "./delete-lock.ts";
import { keyOf } from "./keys.ts";
import { inspectBlob } from "./read.ts";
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
  const { kind, hash, size, mime, extension, tenant_id } = blob;
  // Committed first, as the collector does, so that no writer trusts an object that may be gone.
  await context.db.tenant(tenant_id, (tx) =>
    tx.insert(
      "blobs",
      [{ id: newId(), kind, hash, size, mime, extension, status: "deleting" }],
      "on conflict do nothing",
    ),
  );
  await context.db.tenant(tenant_id, async (tx) => {
    await keepLocksWhileSilent(tx);
    const marked = "delete from blobs where kind = $1 and hash = $2 and status = 'deleting' returning *";
    const row = await tx.row<BlobRow>(marked, [kind, hash]);
    if (row) for (const key of new Set([keyOf(row), keyOf(blob)])) await context.store.remove(key);
  });
}
