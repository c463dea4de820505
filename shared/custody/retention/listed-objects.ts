import { addressOf, type BlobAddress, keyOf } from "../../platform/blobs/keys.ts";
import type { StoredObject } from "../../platform/blobs/store.ts";
import type { Context } from "../../platform/context/context.ts";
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
        tx.rows<BlobAddress>(
          `select b.* from json_to_recordset($1) as n(tenant_id uuid, kind text, hash text), lateral (
             select tenant_id, kind, hash, generation, extension from blobs
             where tenant_id = n.tenant_id and kind = n.kind and hash = n.hash limit 1) b`,
          [JSON.stringify(objects.map(({ address }) => address))],
        ),
      );
      const known = new Set(rows.map(keyOf));
      yield objects.map((object) => ({ ...object, known: known.has(object.key) }));
    }
  }
}
