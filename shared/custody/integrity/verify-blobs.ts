import { and, eq, isNull, lte, or, sql } from "drizzle-orm";
import { inspectBlob } from "../../platform/blobs/read.ts";
import type { Inspection } from "../../platform/blobs/record-integrity.ts";
import { recordIntegrity } from "../../platform/blobs/record-integrity.ts";
import type { Context } from "../../platform/context/context.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import { blobs } from "../../platform/db/schema/blobs.ts";
import { inBatches } from "../retention/batches.ts";

const READS_AT_ONCE = 8;

export interface Verification {
  bytesRead: number;
  damaged: number;
  /** The store would not give these, which says nothing about them. */
  unreadable: { blob: BlobRow; error: unknown }[];
}

/** Rehashes stored blobs of one tenant and records how each is. Throws if the store answers for none of many. */
export async function verifyBlobs(context: Context, tenantId: string, rows: BlobRow[]): Promise<Verification> {
  const result: Verification = { bytesRead: 0, damaged: 0, unreadable: [] };
  const verdicts: Inspection[] = [];
  for (const batch of inBatches(rows, READS_AT_ONCE)) {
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
  for (const { id, integrity } of await context.db.tenant(tenantId, (tx) => recordIntegrity(tx, verdicts))) {
    if (integrity === "valid") continue;
    result.damaged++;
    context.log.error({ blob_id: id, integrity }, "a stored blob is damaged");
  }
  return result;
}

/** The tenant's stored blobs, a page at a time: all of them, or those not verified since the given time. */
export async function* storedBlobs({ db }: Context, tenantId: string, notSince?: Date): AsyncGenerator<BlobRow[]> {
  const isDue = notSince && or(isNull(blobs.verified_at), lte(blobs.verified_at, notSince.toISOString()));
  for (let after: Pick<BlobRow, "kind" | "hash"> | undefined; ; ) {
    const comesNext = sql`${[blobs.kind, blobs.hash]} > (${after?.kind ?? ""}, ${after?.hash ?? ""})`;
    const page = await db.tenant(tenantId, (tx) =>
      tx
        .select()
        .from(blobs)
        .where(and(comesNext, eq(blobs.status, "uploaded"), isDue))
        .orderBy(blobs.kind, blobs.hash)
        .limit(200),
    );
    after = page.at(-1);
    if (!after) return;
    yield page;
  }
}
