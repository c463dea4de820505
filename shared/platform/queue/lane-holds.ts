import type { SQL, SQLWrapper } from "drizzle-orm";
import { and, eq, lt, sql } from "drizzle-orm";
import type { Reason } from "../../base/errors/larder-error.ts";
import { lane_holds, spools } from "../db/schema/steps.ts";
import { CLOCK, excluded, fromNow, NOW, valuesOf } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import type { StepKind } from "./catalogue.ts";
import { allQueues, isSpoolBound } from "./catalogue.ts";
import { wakeQueues } from "./record-steps.ts";

export const WHOLE_STAGE = "*";

/** The name under which a lane is held for one tenant alone. */
export function tenantLane(tenantId: string, lane: string): string {
  return `${tenantId}@${lane}`;
}

/** A condition on `lane_holds`: the hold is on this step's lane, for all tenants or for its own, or on its whole stage. */
export function holdApplies(step: Record<"kind" | "lane" | "tenant_id", SQLWrapper>): SQL | undefined {
  return and(
    eq(lane_holds.kind, step.kind),
    sql`${lane_holds.lane} in (${step.lane}, ${step.tenant_id}::text || '@' || ${step.lane}, ${WHOLE_STAGE})`,
  );
}

/** Queues no step of the lane, for any tenant, for this long. A longer hold that is already there stands. */
export async function holdLane(tx: Tx, kind: StepKind, lane: string, ms: number, reason?: Reason): Promise<void> {
  await tx
    .insert(lane_holds)
    .values({
      kind,
      lane,
      until: fromNow(ms, CLOCK),
      reason: reason ? { code: reason.code, message: reason.message } : null,
    })
    .onConflictDoUpdate({
      target: [lane_holds.kind, lane_holds.lane],
      set: { until: excluded(lane_holds.until), reason: excluded(lane_holds.reason) },
      setWhere: lt(lane_holds.until, excluded(lane_holds.until)),
    });
}

export async function releaseLane(tx: Tx, kind: StepKind, lane: string): Promise<void> {
  await tx.delete(lane_holds).where(and(eq(lane_holds.kind, kind), eq(lane_holds.lane, lane)));
  const spoolIds = isSpoolBound(kind) ? await valuesOf(tx.select({ id: spools.id }).from(spools)) : [];
  await wakeQueues(
    tx,
    allQueues(spoolIds).filter((each) => each.kind === kind),
  );
}

/** Deletes holds that have run out: one lane's, or all. */
export async function forgetEndedHolds(tx: Tx, only?: { kind: StepKind; lane: string }): Promise<void> {
  const { kind, lane, until } = lane_holds;
  const ended = tx
    .select({ kind, lane })
    .from(lane_holds)
    .where(and(lt(until, NOW), only && and(eq(kind, only.kind), eq(lane, only.lane))))
    .for("update", { skipLocked: true });
  await tx.delete(lane_holds).where(sql`${[kind, lane]} in ${ended}`);
}
