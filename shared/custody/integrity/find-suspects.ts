import { keyOf } from "../../platform/blobs/keys.ts";
import type { Context } from "../../platform/context/context.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";

const ONE_LISTING_UP_TO = 20_000;
const SHARDS = Array.from({ length: 256 }, (_, shard) => shard.toString(16).padStart(2, "0"));

/**
 * Compares the tenant's stored blobs with the store's listing, without reading them. A suspect is absent, has another
 * size, or was damaged when last read; it may only have been collected meanwhile, so each must then be verified.
 * A large collection is taken a shard of hashes at a time, to bound memory.
 */
export async function* findSuspects(
  { db, store }: Context,
  tenantId: string,
): AsyncGenerator<{ checked: number; suspects: BlobRow[] }> {
  const kinds = await db.tenant(tenantId, (tx) =>
    tx.rows<{ kind: string; count: number }>(
      "select kind, count(*) from blobs where status = 'uploaded' group by kind",
    ),
  );
  for (const { kind, count } of kinds) {
    const shards = count > ONE_LISTING_UP_TO ? SHARDS : [""];
    for (const [at, shard] of shards.entries()) {
      const blobs = await db.tenant(tenantId, (tx) =>
        tx.rows<BlobRow>(
          `select id, tenant_id, kind, hash, extension, size, integrity, generation, verified_at from blobs
           where kind = $1 and hash >= $2 and hash < $3 and status = 'uploaded'`,
          [kind, shard, shards[at + 1] ?? "g"],
        ),
      );
      const sizes = new Map<string, number>();
      for await (const { key, size } of store.list(`${kind}/${tenantId}/${shard && `${shard}/`}`)) sizes.set(key, size);
      const suspects = blobs.filter(
        (blob) => sizes.get(keyOf(blob)) !== blob.size || (blob.integrity ?? "valid") !== "valid",
      );
      yield { checked: blobs.length, suspects };
    }
  }
}
