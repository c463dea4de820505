import { type Integrity, inspectBlob } from "../../platform/blobs/read.ts";
import type { Context } from "../../platform/context/context.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { inBatches } from "../retention/batches.ts";

const READS_AT_ONCE = 8;

export interface Verification {
  bytesRead: number;
  damaged: number;
  /** The store would not give these, which says nothing about them. */
  unreadable: { blob: BlobRow; error: unknown }[];
}

/** Rehashes stored blobs of one tenant and records how each is. Throws if the store answers for none of many. */
export async function verifyBlobs(context: Context, tenantId: string, blobs: BlobRow[]): Promise<Verification> {
  const result: Verification = { bytesRead: 0, damaged: 0, unreadable: [] };
  const verdicts: Verdict[] = [];
  for (const batch of inBatches(blobs, READS_AT_ONCE)) {
    await Promise.all(
      batch.map((blob) =>
        inspectBlob(context.store, blob).then(
          (integrity) => verdicts.push({ blob, integrity }),
          (error) => result.unreadable.push({ blob, error }),
        ),
      ),
    );
    if (verdicts.length === 0 && result.unreadable.length >= 2 * READS_AT_ONCE) throw result.unreadable[0]?.error;
  }
  for (const { blob, integrity } of verdicts) result.bytesRead += integrity === "missing" ? 0 : blob.size;
  if (verdicts.length === 0) return result;
  for (const { id, integrity } of await context.db.tenant(tenantId, (tx) => record(tx, verdicts))) {
    if (integrity === "valid") continue;
    result.damaged++;
    context.log.error({ blob_id: id, integrity }, "a stored blob is damaged");
  }
  return result;
}

interface Verdict {
  blob: BlobRow;
  integrity: Integrity;
}

/** A verdict counts only if the blob was not collected or stored again while it was being read. */
async function record(tx: Tx, verdicts: Verdict[]): Promise<Pick<BlobRow, "id" | "integrity">[]> {
  const ids = verdicts.map(({ blob }) => blob.id);
  await tx.run("select from blobs where id = any($1) order by kind, hash for no key update", [ids]);
  const rows = verdicts.map(({ blob: { id, generation, verified_at }, integrity }) => ({
    id,
    generation,
    verified_at,
    integrity,
  }));
  return tx.rows(
    `update blobs b set integrity = n.integrity, verified_at = now() from json_populate_recordset(null::blobs, $1) n
     where b.id = n.id and b.id = any($2) and b.status = 'uploaded' and b.generation = n.generation
       and date_trunc('milliseconds', b.verified_at) is not distinct from n.verified_at
     returning b.id, b.integrity`,
    [JSON.stringify(rows), ids],
  );
}

/** The tenant's stored blobs, a page at a time: all of them, or those not verified since the given time. */
export async function* storedBlobs({ db }: Context, tenantId: string, notSince?: Date): AsyncGenerator<BlobRow[]> {
  for (let after: Pick<BlobRow, "kind" | "hash"> | undefined; ; ) {
    const values = [after?.kind ?? "", after?.hash ?? "", notSince ?? null];
    const page = await db.tenant(tenantId, (tx) =>
      tx.rows<BlobRow>(
        `select * from blobs where (kind, hash) > ($1, $2) and status = 'uploaded'
           and ($3::timestamptz is null or verified_at is null or verified_at <= $3) order by kind, hash limit 200`,
        values,
      ),
    );
    after = page.at(-1);
    if (!after) return;
    yield page;
  }
}
