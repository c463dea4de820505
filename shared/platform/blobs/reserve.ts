import { extensionOf } from "../../base/mime/types.ts";
import { newId } from "../db/ids.ts";
import type { BlobRow } from "../db/schema/blobs.ts";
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
  const held_until = holdMs > 0 ? new Date(Date.now() + holdMs).toISOString() : null;
  const distinct = [...new Map(wanted.map((blob) => [nameOf(blob), blob]))].sort(([a], [b]) => (a < b ? -1 : 1));
  const proposed = distinct.map(([, { kind, hash, size, mime }]) => {
    return { id: newId(), kind, hash, size, mime, extension: extensionOf(mime), held_until };
  });
  const rows = await tx.rows<BlobRow>(
    `insert into blobs (id, kind, hash, size, mime, extension, held_until, generation)
     select id, kind, hash, size, mime, extension, held_until,
       coalesce((select r.generation + 1 from retired_keys r where r.kind = n.kind and r.hash = n.hash), 0)
     from json_populate_recordset(null::blobs, $1) n
     on conflict (tenant_id, kind, hash) do update set
       status = case blobs.status when 'uploaded' then 'uploaded' else 'pending' end,
       generation = case blobs.status when 'deleting' then greatest(blobs.generation + 1, excluded.generation)
         else blobs.generation end,
       size = excluded.size, written_at = now(), held_until = greatest(blobs.held_until, excluded.held_until)
     returning *`,
    [JSON.stringify(proposed)],
  );
  const byName = new Map(rows.map((row) => [nameOf(row), row]));
  return wanted.map((blob) => byName.get(nameOf(blob)) as BlobRow);
}

/**
 * Marks blobs as stored, after their puts, and locks them until the commit. Returns the ids of those that still stand:
 * the others were collected or taken down while the put was under way.
 */
export async function markStored(tx: Tx, blobs: BlobRow[]): Promise<Set<string>> {
  if (blobs.length === 0) return new Set();
  return new Set(
    await tx.ids(
      `update blobs set status = 'uploaded', integrity = 'valid', verified_at = now(), held_until = null
       where id = any($1) and status <> 'deleting' and (id, generation) in (select * from unnest($1::uuid[], $2::int[]))
       returning id`,
      [blobs.map((blob) => blob.id), blobs.map((blob) => blob.generation)],
    ),
  );
}
