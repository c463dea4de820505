import type { SQL } from "drizzle-orm";
import { and, eq, gt, lte, not, or, sql } from "drizzle-orm";
import { z } from "zod";
import type { Reason } from "../../base/errors/larder-error.ts";
import { reasonView } from "../../base/errors/reason-view.ts";
import { lane_holds, processes, spools, steps } from "../db/schema/steps.ts";
import { installation } from "../db/schema/tenants.ts";
import { ago, hasRow, NOW, one, truthOf, valuesOf } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import type { StepKind } from "./catalogue.ts";
import { allQueues, isSpoolBound } from "./catalogue.ts";
import { holdApplies } from "./lane-holds.ts";

export const stallView = z.object({ stage: z.string(), queue: z.string(), reason: reasonView });
export type Stall = z.infer<typeof stallView>;

/** Stages that are not named after the worker that runs them. */
const WORKER_OF: Record<string, string> = {
  scan: "store-raw",
  unpack: "store-raw",
  index: "interpret",
  backfill: "interpret",
};

const NO_RECONCILER: Stall = {
  stage: "reconcile",
  queue: "reconcile",
  reason: {
    code: "NO_WORKER",
    message: "A worker died with work in hand, and nothing takes it back. Start `larder worker reconcile`.",
  },
};

/** On `processes`. A dead process keeps its row until a reconciler deletes it. */
const PROCESS_IS_LIVE: SQL = gt(processes.seen_at, ago(sql`1.5 * ${processes.lease_ms}`));

/**
 * The queues that have due work which nothing can move: no live process works them, or all that do get no jobs. Work
 * behind a hold is not stalled, since the hold says why it waits. While all is well this reads no step.
 */
export async function readStalls(tx: Tx): Promise<Stall[]> {
  const live = await tx.select().from(processes).where(PROCESS_IS_LIVE);
  const spoolIds = await valuesOf(tx.select({ id: spools.id }).from(spools));
  // A worker may be starting or restarting, so its absence counts only once work has waited for a lease.
  const graceMs = Math.max(0, ...live.map((each) => each.lease_ms));
  const suspects = allQueues(spoolIds).flatMap(({ kind, queue }) => {
    const errors = live.filter((each) => each.queues.includes(queue)).map((each) => each.queue_errors[queue]);
    if (errors.includes(undefined)) return [];
    const stall: Stall = { stage: kind, queue, reason: errors[0] ?? noWorker(kind) };
    return { stall, isDue: hasDueWork(queue, errors.length === 0 ? graceMs : 0) };
  });
  if (!live.some((each) => each.queues.includes("reconcile"))) {
    const isLost = hasRow(steps, eq(steps.state, "running"), lte(steps.seen_at, ago(2 * graceMs)));
    suspects.push({ stall: NO_RECONCILER, isDue: truthOf(isLost) });
  }
  if (suspects.length === 0) return [];
  const due = sql<boolean[]>`array[${sql.join(
    suspects.map(({ isDue }) => isDue),
    sql`, `,
  )}]`;
  const found = await one(tx.select({ due }).from(installation));
  return suspects.filter((_, at) => found.due[at]).map(({ stall }) => stall);
}

function hasDueWork(queue: string, forMs: number): SQL {
  const isDue = and(
    eq(steps.queue, queue),
    lte(steps.due_at, ago(forMs)),
    not(hasRow(lane_holds, holdApplies(steps), gt(lane_holds.until, NOW))),
  );
  return truthOf(or(hasRow(steps, eq(steps.state, "queued"), isDue), hasRow(steps, eq(steps.state, "waiting"), isDue)));
}

function noWorker(kind: StepKind): Reason {
  const where = isSpoolBound(kind) ? " on the machine that holds its files" : "";
  const message = `The stage ${kind} has work but no worker. Start one${where} with \`larder worker ${WORKER_OF[kind] ?? kind}\`.`;
  return { code: "NO_WORKER", message };
}
