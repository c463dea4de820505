import { and, eq, gt, isNull, lt, sql } from "drizzle-orm";
import { spool_files } from "../db/schema/blobs.ts";
import { processes, spools, steps } from "../db/schema/steps.ts";
import { ago, anyOf, greatest, NOW, scalar, valuesOf } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import { parkSteps, resumeSteps } from "../queue/record-steps.ts";

/**
 * The files of machines that have not reported for `timeoutMs`, by tenant and host. The time counts from the start of
 * Postgres and of this process at the earliest, so that after a full outage every machine has that long to come back.
 */
export function findLostFiles(
  tx: Tx,
  timeoutMs: number,
  ownProcessId: string,
): Promise<{ tenant_id: string; host: string; ids: string[] }[]> {
  const ownStart = scalar(
    tx.select({ at: processes.started_at }).from(processes).where(eq(processes.id, ownProcessId)),
  );
  const silentSince = greatest(spools.seen_at, greatest(sql`pg_postmaster_start_time()`, ownStart));
  return tx
    .select({ tenant_id: spool_files.tenant_id, host: spools.host, ids: sql<string[]>`array_agg(${spool_files.id})` })
    .from(spools)
    .innerJoin(spool_files, eq(spool_files.spool_id, spools.id))
    .where(and(isNull(spool_files.lost_at), lt(silentSince, ago(timeoutMs))))
    .groupBy(spool_files.tenant_id, spools.host);
}

/** The files keep their rows and their steps, parked, so that a machine that does come back still stores them. */
export async function markFilesLost(tx: Tx, ids: string[], host: string): Promise<void> {
  await tx.update(spool_files).set({ lost_at: NOW }).where(anyOf(spool_files.id, ids));
  const message = `The machine ${host} holds this file and has stopped answering.`;
  await parkSteps(tx, ids, { code: "SPOOL_LOST", message });
}

/** Resumes storing the files of machines that were given up for lost, and have reported since. */
export async function resumeReturnedFiles(tx: Tx): Promise<void> {
  const ids = await valuesOf(
    tx
      .update(spool_files)
      .set({ lost_at: null })
      .from(spools)
      .where(and(eq(spools.id, spool_files.spool_id), gt(spools.seen_at, spool_files.lost_at)))
      .returning({ id: spool_files.id }),
  );
  if (ids.length > 0)
    await resumeSteps(tx, and(eq(steps.state, "parked"), anyOf(steps.subject_id, ids)), { reason: null });
}
