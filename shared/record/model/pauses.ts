import { z } from "zod";
import { reasonView } from "../../base/errors/reason-view.ts";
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
export function readPauses(tx: Tx): Promise<Pause[]> {
  return tx.rows<Pause>(
    `select substr(lane, length($1) + 1) as model, reason, until from lane_holds h
     where kind = 'interpret' and starts_with(lane, $1) and exists (select from steps where queue = $2 and lane = h.lane)
     order by lane`,
    [LANE_PREFIX, MODEL_QUEUE],
  );
}

export function findPause(tx: Tx, lane: string): Promise<(Pick<Pause, "reason"> & { wait_ms: number }) | undefined> {
  return tx.row(
    `select reason, 1000 * extract(epoch from until - clock_timestamp()) as wait_ms from lane_holds
     where kind = 'interpret' and lane = $1 and until > clock_timestamp()`,
    [lane],
  );
}
