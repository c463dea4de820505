import { and, eq, inArray, lt, ne, or } from "drizzle-orm";
import { runs } from "../../platform/db/schema/runs.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { ago } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

/**
 * Sets running runs back to pending when no live worker has their step. Otherwise a night with every process stopped
 * would time out the runs that could simply be resumed in the morning.
 */
export async function resetAbandonedRuns(tx: Tx, leaseMs: number): Promise<void> {
  const abandoned = tx
    .select({ id: runs.id })
    .from(runs)
    .innerJoin(steps, and(eq(steps.subject_id, runs.id), eq(steps.kind, "interpret")))
    .where(and(eq(runs.status, "running"), or(ne(steps.state, "running"), lt(steps.seen_at, ago(leaseMs)))))
    .for("no key update", { of: runs, skipLocked: true });
  await tx.update(runs).set({ status: "pending" }).where(inArray(runs.id, abandoned));
}
