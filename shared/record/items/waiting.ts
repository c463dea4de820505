import { and, desc, eq, gt, ne, sql } from "drizzle-orm";
import { z } from "zod";
import { reasonView } from "../../base/errors/reason-view.ts";
import { given, givenRows } from "../../platform/db/bulk.ts";
import { spool_files } from "../../platform/db/schema/blobs.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { lane_holds, processes, steps } from "../../platform/db/schema/steps.ts";
import { arrayOf, coalesce, greatest, hasRow, NOW, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { holdApplies } from "../../platform/queue/lane-holds.ts";
import { STEP_IS_WORK } from "../../platform/queue/record-steps.ts";
import { readStalls } from "../../platform/queue/stalls.ts";
import { RUN_IS_ACTIVE } from "../runs/run-view.ts";

/** What an unfinished item waits for, since when, and its next attempt. */
export const waitingView = z.object({
  step: z.string(),
  state: z.enum(["waiting", "queued", "running", "parked"]),
  since: z.iso.datetime(),
  attempts: z.int(),
  next_attempt_at: z.iso.datetime().nullable(),
  reason: reasonView.nullable(),
  has_worker: z.boolean().describe("False when no live process works this step's queue."),
});
export type Waiting = z.infer<typeof waitingView>;

export async function findWaiting(tx: Tx, wanted: ItemRow[]): Promise<Map<string, Waiting>> {
  if (wanted.length === 0) return new Map();
  const asked = wanted.map(({ id, stage, latest_source_id }) => ({
    id,
    latest_source_id: stage === "ready" ? null : latest_source_id,
  }));
  const [itemId, sourceId] = [given(items.id), given(items.latest_source_id)];
  const filesAndRuns = tx
    .select({ id: spool_files.id })
    .from(spool_files)
    .where(eq(spool_files.source_id, sourceId))
    .unionAll(
      tx
        .select({ id: runs.id })
        .from(runs)
        .where(and(eq(runs.source_id, sourceId), RUN_IS_ACTIVE)),
    );
  const step = tx
    .select()
    .from(steps)
    .where(
      and(
        STEP_IS_WORK,
        ne(steps.kind, "thumbnail"),
        sql`${steps.subject_id} = any(array[${itemId}, ${sourceId}] || ${arrayOf(filesAndRuns)})`,
      ),
    )
    .orderBy(steps.created_at)
    .limit(1)
    .as("step");
  const hold = tx
    .select({ until: lane_holds.until, reason: lane_holds.reason })
    .from(lane_holds)
    .where(and(holdApplies(step), gt(lane_holds.until, NOW)))
    .orderBy(desc(lane_holds.until))
    .limit(1)
    .as("hold");
  const isWaiting = eq(step.state, "waiting");
  const rows = await tx
    .select({
      item_id: itemId,
      step: step.kind,
      queue: step.queue,
      state: step.state,
      since: step.created_at,
      attempts: step.attempts,
      next_attempt_at: when(isWaiting, greatest(step.due_at, hold.until), null),
      reason: when(isWaiting, coalesce(hold.reason, step.reason), step.reason),
      has_worker: hasRow(processes, sql`${step.queue} = any(${processes.queues})`),
    })
    .from(givenRows(items, asked))
    .crossJoinLateral(step)
    .leftJoinLateral(hold, sql`true`);
  const stalls = rows.some(({ state }) => state === "waiting" || state === "queued") ? await readStalls(tx) : [];
  return new Map(
    rows.map(({ item_id, queue, ...waiting }) => {
      const stall =
        waiting.state === "running" || waiting.state === "parked"
          ? undefined
          : stalls.find((each) => each.queue === queue);
      return [item_id, { ...waiting, reason: stall?.reason ?? waiting.reason }];
    }),
  );
}
