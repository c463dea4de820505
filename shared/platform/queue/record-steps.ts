import type { SQL } from "drizzle-orm";
import { and, eq, inArray, lte, not, or, sql } from "drizzle-orm";
import type { Reason } from "../../base/errors/larder-error.ts";
import { given, insertRows } from "../db/bulk.ts";
import { newId } from "../db/ids.ts";
import { notify } from "../db/listener.ts";
import { steps } from "../db/schema/steps.ts";
import { anyOf, excluded, fromNow, least, msUntil, NOW, truthOf, valuesOf, when } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import { PRIORITY, queueName, type StepKind, wakeTopic } from "./catalogue.ts";

export interface NextStep {
  kind: StepKind;
  subjectId: string;
  priority?: number;
  /** For a kind that has more than one. */
  queue?: string;
  lane?: string;
  spoolId?: string;
  delayMs?: number;
  /** A timetable's next turn: Larder counts as idle until it is due. */
  scheduled?: boolean;
}

/** What asking for a step does when its subject already has one running. */
export type WhenRunning = "collapse" | "again";

/**
 * Records steps in the caller's transaction, for its tenant. A subject has one step of a kind: asking for one that
 * waits brings it forward to the earlier time. With "again", one that is running runs once more when it finishes.
 */
export async function recordSteps(tx: Tx, next: NextStep[], whenRunning: WhenRunning = "collapse"): Promise<void> {
  if (next.length === 0) return;
  const distinct = new Map(next.map((step) => [`${step.subjectId} ${step.kind}`, step]));
  const rows = [...distinct.values()].map((step) => ({
    id: newId(),
    kind: step.kind,
    subject_id: step.subjectId,
    queue: step.queue ?? queueName(step.kind, step.spoolId),
    lane: step.lane ?? "",
    priority: step.priority ?? PRIORITY.interactive,
    // The delay travels as a time since the epoch, and is added to the database's own clock below.
    due_at: new Date(step.delayMs ?? 0).toISOString(),
    tenant_id: tx.tenantId,
    scheduled: step.scheduled ?? false,
  }));
  const isParked = eq(steps.state, "parked");
  await insertRows(tx, steps, rows, { due_at: fromNow(msUntil(given(steps.due_at), sql`'epoch'`)) }).onConflictDoUpdate(
    {
      target: [steps.subject_id, steps.kind],
      set: {
        priority: least(steps.priority, excluded(steps.priority)),
        lane: excluded(steps.lane),
        due_at: when(isParked, excluded(steps.due_at), least(steps.due_at, excluded(steps.due_at))),
        scheduled: and(steps.scheduled, excluded(steps.scheduled)),
        state: when(isParked, "waiting", steps.state),
        ...(whenRunning === "again" && { again: or(steps.again, eq(steps.state, "running")) }),
      },
    },
  );
  await wakeQueues(tx, rows);
}

/** Makes the workers of these steps look again, once the transaction commits. */
export async function wakeQueues(tx: Tx, changedSteps: { queue: string }[]): Promise<void> {
  await notify(
    tx,
    changedSteps.map((step) => wakeTopic(step.queue)),
  );
}

/** A worker that is on one of these steps loses its claim, and so commits nothing. */
export async function cancelSteps(tx: Tx, kind: StepKind, subjectIds: string[]): Promise<void> {
  if (subjectIds.length === 0) return;
  await tx.delete(steps).where(and(eq(steps.kind, kind), anyOf(steps.subject_id, subjectIds)));
}

/** Cancels the steps of these subjects, of whatever kind. */
export async function cancelStepsOf(tx: Tx, subjectIds: string[]): Promise<void> {
  if (subjectIds.length > 0) await tx.delete(steps).where(anyOf(steps.subject_id, subjectIds));
}

/** Cancels the steps of a kind that meet a condition on `steps`. Returns their subjects. */
export function cancelStepsWhere(tx: Tx, kind: StepKind, condition: SQL | undefined): Promise<string[]> {
  return valuesOf(
    tx
      .delete(steps)
      .where(and(eq(steps.kind, kind), condition))
      .returning({ id: steps.subject_id }),
  );
}

/** What to forget about a step that is resumed. */
interface Reset {
  attempts?: 0;
  crashes?: 0;
  reason?: null;
}

/** Makes the waiting and parked steps that meet a condition on `steps` due now. Returns their subjects. */
export async function resumeSteps(tx: Tx, condition: SQL | undefined, reset: Reset = {}): Promise<string[]> {
  const resumed = await tx
    .update(steps)
    // One that is overdue keeps its place. A parked one goes to the back, so that parked steps take turns.
    .set({ state: "waiting", due_at: when(eq(steps.state, "parked"), NOW, least(steps.due_at, NOW)), ...reset })
    .where(and(inArray(steps.state, ["waiting", "parked"]), condition))
    .returning({ queue: steps.queue, subject_id: steps.subject_id });
  await wakeQueues(tx, resumed);
  return resumed.map((step) => step.subject_id);
}

/** Takes the subjects' steps out of their queues until they are resumed. A worker that is on one loses its claim. */
export async function parkSteps(tx: Tx, subjectIds: string[], reason: Reason): Promise<void> {
  await tx.update(steps).set({ state: "parked", job_id: null, reason }).where(anyOf(steps.subject_id, subjectIds));
}

/** A step counts as work unless it is a timetable's next turn, and that is still to come. */
export const STEP_IS_WORK: SQL<boolean> = truthOf(or(not(steps.scheduled), lte(steps.due_at, NOW)));
