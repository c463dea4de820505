import type { Reason } from "../../base/errors/larder-error.ts";
import { newId } from "../db/ids.ts";
import { notify } from "../db/listener.ts";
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
    delay: step.delayMs ?? 0,
    scheduled: step.scheduled ?? false,
  }));
  await tx.run(
    `insert into steps (id, tenant_id, kind, subject_id, queue, lane, priority, due_at, scheduled)
     select id, $2, kind, subject_id, queue, lane, priority, now() + delay * interval '1 ms', scheduled
     from json_to_recordset($1) as n(
       id uuid, kind text, subject_id uuid, queue text, lane text, priority smallint, delay float8, scheduled boolean)
     on conflict (subject_id, kind) do update set
       priority = least(steps.priority, excluded.priority),
       lane = excluded.lane,
       due_at = case steps.state when 'parked' then excluded.due_at else least(steps.due_at, excluded.due_at) end,
       scheduled = steps.scheduled and excluded.scheduled,
       state = case steps.state when 'parked' then 'waiting' else steps.state end,
       again = steps.again or (steps.state = 'running' and $3)`,
    [JSON.stringify(rows), tx.tenantId, whenRunning === "again"],
  );
  await wakeQueues(tx, rows);
}

/** Call after changing steps by hand, so that their workers look again. */
export async function wakeQueues(tx: Tx, steps: { queue: string }[]): Promise<void> {
  await notify(
    tx,
    steps.map((step) => wakeTopic(step.queue)),
  );
}

/** A worker that is on one of these steps loses its claim, and so commits nothing. */
export async function cancelSteps(tx: Tx, kind: StepKind, subjectIds: string[]): Promise<void> {
  if (subjectIds.length === 0) return;
  await tx.run("delete from steps where kind = $1 and subject_id = any($2)", [kind, subjectIds]);
}

export const WHOLE_STAGE = "*";

/** Queues no step of the lane, for any tenant, for this long. A longer hold that is already there stands. */
export async function holdLane(tx: Tx, kind: StepKind, lane: string, ms: number, reason?: Reason): Promise<void> {
  await tx.run(
    `insert into lane_holds values ($1, $2, clock_timestamp() + $3 * interval '1 ms', $4)
     on conflict (kind, lane) do update set until = excluded.until, reason = excluded.reason
     where lane_holds.until < excluded.until`,
    [kind, lane, ms, reason ? JSON.stringify({ code: reason.code, message: reason.message }) : null],
  );
}

export async function releaseLane(tx: Tx, kind: StepKind, lane: string): Promise<void> {
  await tx.run("delete from lane_holds where kind = $1 and lane = $2", [kind, lane]);
  await wakeQueues(tx, [{ queue: kind }]);
}
