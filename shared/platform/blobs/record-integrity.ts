import { and, eq, not, sql } from "drizzle-orm";
import { given, givenRows } from "../db/bulk.ts";
import type { BlobRow } from "../db/schema/blobs.ts";
import { blobs } from "../db/schema/blobs.ts";
import { anyOf, isDistinct, NOW } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import type { Integrity } from "./read.ts";

export interface Inspection {
  /** As it was before its bytes were read. */
  blob: BlobRow;
  integrity: Integrity;
}

/** Records what was found, except for blobs that were collected or stored again while they were being read. */
export async function recordIntegrity(tx: Tx, inspections: Inspection[]): Promise<Pick<BlobRow, "id" | "integrity">[]> {
  const isInspected = anyOf(
    blobs.id,
    inspections.map(({ blob }) => blob.id),
  );
  await tx.select({ id: blobs.id }).from(blobs).where(isInspected).orderBy(blobs.kind, blobs.hash).for("no key update");
  const rows = inspections.map(({ blob: { id, generation, verified_at }, integrity }) => ({
    id,
    generation,
    verified_at,
    integrity,
  }));
  const isUnchanged = and(
    eq(blobs.status, "uploaded"),
    eq(blobs.generation, given(blobs.generation)),
    not(isDistinct(sql`date_trunc('milliseconds', ${blobs.verified_at})`, given(blobs.verified_at))),
  );
  return tx
    .update(blobs)
    .set({ integrity: given(blobs.integrity), verified_at: NOW })
    .from(givenRows(blobs, rows))
    .where(and(eq(blobs.id, given(blobs.id)), isInspected, isUnchanged))
    .returning({ id: blobs.id, integrity: blobs.integrity });
}
