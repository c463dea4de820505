// What a worker records of a run between its opening and its end.

import { and, eq } from "drizzle-orm";
import type { RunRow } from "../../platform/db/schema/runs.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, NOW } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { RUN_IS_ACTIVE } from "./run-view.ts";

/** Returns the runs that have not ended meanwhile. */
export function markRunning(tx: Tx, ids: string[]): Promise<RunRow[]> {
  return tx
    .update(runs)
    .set({ status: "running", heartbeat_at: NOW })
    .where(and(anyOf(runs.id, ids), RUN_IS_ACTIVE))
    .returning();
}

/** Makes a run pending again, and keeps what it has found or spent so far. */
export async function suspendRun(tx: Tx, id: string, progress: Partial<RunRow>): Promise<void> {
  await tx
    .update(runs)
    .set({ ...progress, status: "pending" })
    .where(eq(runs.id, id));
}

/** A run that is locked is being ended, and is passed over. */
export async function recordHeartbeat(tx: Tx, ids: string[]): Promise<void> {
  const running = tx
    .select({ id: runs.id })
    .from(runs)
    .where(and(anyOf(runs.id, ids), eq(runs.status, "running")))
    .for("no key update", { skipLocked: true });
  await tx.update(runs).set({ heartbeat_at: NOW }).where(anyOf(runs.id, running));
}

/** Makes a finished run `partial`, for what turned out later to be left out. */
export async function addSkipped(tx: Tx, runId: string, reasons: string[]): Promise<void> {
  if (reasons.length === 0) return;
  const [run] = await tx.select({ details: runs.details }).from(runs).where(eq(runs.id, runId)).for("no key update");
  if (!run?.details) return;
  const skipped = [...new Set([run.details.skipped ?? [], reasons].flat())];
  await tx
    .update(runs)
    .set({ details: { ...run.details, skipped }, extraction_completeness: "partial" })
    .where(eq(runs.id, runId));
}
