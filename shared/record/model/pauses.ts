import { and, eq, gt, like } from "drizzle-orm";
import { z } from "zod";
import type { Reason } from "../../base/errors/larder-error.ts";
import { reasonView } from "../../base/errors/reason-view.ts";
import { lane_holds, steps } from "../../platform/db/schema/steps.ts";
import { CLOCK, hasRow, msUntil } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { MODEL_QUEUE } from "../../platform/queue/catalogue.ts";

const LANE_PREFIX = "model:";

/** Each model has a lane, so that one can be paused while others go on. */
export function laneOf(model: string): string {
  return LANE_PREFIX + model;
}

export const pauseView = z.object({
  model: z.string(),
  reason: reasonView,
  until: z.iso.datetime().describe("When it is next tried."),
});
export type Pause = z.infer<typeof pauseView>;

/** The pauses that hold up this tenant's runs. One that has run out is listed while its next try is under way. */
export async function readPauses(tx: Tx): Promise<Pause[]> {
  const holds = await tx
    .select()
    .from(lane_holds)
    .where(
      and(
        eq(lane_holds.kind, "interpret"),
        like(lane_holds.lane, `${LANE_PREFIX}%`),
        hasRow(steps, eq(steps.queue, MODEL_QUEUE), eq(steps.lane, lane_holds.lane)),
      ),
    )
    .orderBy(lane_holds.lane);
  return holds.flatMap(({ lane, reason, until }) =>
    reason ? { model: lane.slice(LANE_PREFIX.length), reason, until } : [],
  );
}

export async function findPause(tx: Tx, lane: string): Promise<{ reason: Reason; wait_ms: number } | undefined> {
  const [hold] = await tx
    .select({ reason: lane_holds.reason, wait_ms: msUntil(lane_holds.until) })
    .from(lane_holds)
    .where(and(eq(lane_holds.kind, "interpret"), eq(lane_holds.lane, lane), gt(lane_holds.until, CLOCK)));
  return hold?.reason ? { reason: hold.reason, wait_ms: hold.wait_ms } : undefined;
}
