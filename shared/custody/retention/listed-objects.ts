import { and, eq } from "drizzle-orm";
import { addressOf, type BlobAddress, keyOf } from "../../platform/blobs/keys.ts";
import type { StoredObject } from "../../platform/blobs/store.ts";
import type { Context } from "../../platform/context/context.ts";
import { given, givenRows } from "../../platform/db/bulk.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import { blobs } from "../../platform/db/schema/blobs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { BLOB_KINDS } from "../../platform/db/vocabulary.ts";
import { inBatchesAsync } from "./batches.ts";

export interface ListedObject extends StoredObject {
  address: BlobAddress;
  /** A row of this database has exactly this key. */
  known: boolean;
}

/** Larder's own prefixes: one tenant's, or everyone's. */
export function ownPrefixes(tenantId?: string): string[] {
  return BLOB_KINDS.map((kind) => (tenantId ? `${kind}/${tenantId}/` : `${kind}/`));
}

/** The objects under the prefixes that are named as Larder names them. Anything else there is someone else's. */
export async function* listObjects({ store, db }: Context, prefixes: string[]): AsyncGenerator<ListedObject[]> {
  for (const prefix of prefixes) {
    for await (const batch of inBatchesAsync(store.list(prefix), 1000)) {
      const objects = batch.flatMap((object) => {
        const address = addressOf(object.key);
        return address ? [{ ...object, address }] : [];
      });
      const rows = await db.system((tx) =>
        findRowsAt(
          tx,
          objects.map(({ address }) => address),
        ),
      );
      const known = new Set(rows.map(keyOf));
      yield objects.map((object) => ({ ...object, known: known.has(object.key) }));
    }
  }
}

/** The rows of the same bytes as these addresses, of any generation. The limit makes each a lookup by index. */
export function findRowsAt(tx: Tx, addresses: BlobAddress[]): Promise<BlobRow[]> {
  const { tenant_id, kind, hash } = blobs;
  const blob = tx
    .select()
    .from(blobs)
    .where(and(eq(tenant_id, given(tenant_id)), eq(kind, given(kind)), eq(hash, given(hash))))
    .limit(1)
    .as("blob");
  return tx.select(blob._.selectedFields).from(givenRows(blobs, addresses)).crossJoinLateral(blob);
}
