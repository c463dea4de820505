import { and, count, eq, gte, lt } from "drizzle-orm";
import { keyOf } from "../../platform/blobs/keys.ts";
import type { Context } from "../../platform/context/context.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import { blobs } from "../../platform/db/schema/blobs.ts";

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
    tx
      .select({ kind: blobs.kind, stored: count() })
      .from(blobs)
      .where(eq(blobs.status, "uploaded"))
      .groupBy(blobs.kind),
  );
  for (const { kind, stored } of kinds) {
    const shards = stored > ONE_LISTING_UP_TO ? SHARDS : [""];
    for (const [at, shard] of shards.entries()) {
      const inShard = and(eq(blobs.kind, kind), gte(blobs.hash, shard), lt(blobs.hash, shards[at + 1] ?? "g"));
      const rows = await db.tenant(tenantId, (tx) =>
        tx
          .select()
          .from(blobs)
          .where(and(inShard, eq(blobs.status, "uploaded"))),
      );
      const sizes = new Map<string, number>();
      for await (const { key, size } of store.list(`${kind}/${tenantId}/${shard && `${shard}/`}`)) sizes.set(key, size);
      const suspects = rows.filter(
        (blob) => sizes.get(keyOf(blob)) !== blob.size || (blob.integrity ?? "valid") !== "valid",
      );
      yield { checked: rows.length, suspects };
    }
  }
}
