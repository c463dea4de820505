import type { SQL, SQLWrapper } from "drizzle-orm";
import { and, eq, max, sql } from "drizzle-orm";
import { lane_holds, steps } from "../db/schema/steps.ts";
import { msUntil } from "../db/sql.ts";
import type { Tx } from "../db/transaction.ts";
import type { StepKind } from "./catalogue.ts";
import { holdApplies } from "./lane-holds.ts";

/** The waiting steps of one priority, tenant and lane. */
export type Lane = {
  priority: number;
  tenant_id: string;
  lane: string;
  /** Zero or less when its first step can be queued now. */
  wait_ms: number;
};

/** Hops through the index from lane to lane, so a lane of 50,000 steps costs as much as a lane of one. */
export async function findLanes(tx: Tx, kind: StepKind, queue: string): Promise<Lane[]> {
  const { priority, tenant_id, lane, due_at } = steps;
  const firstOfLane = (after?: SQL): SQLWrapper =>
    tx
      .select({ priority, tenant_id, lane, due_at })
      .from(steps)
      .where(and(eq(steps.state, "waiting"), eq(steps.queue, queue), after))
      .orderBy(priority, tenant_id, lane, due_at)
      .limit(1);
  const heldUntil = tx
    .select({ until: max(lane_holds.until) })
    .from(lane_holds)
    .where(holdApplies({ kind: sql`${kind}`, lane: sql`heads.lane`, tenant_id: sql`heads.tenant_id` }));
  const { rows } = await tx.execute<Lane>(sql`
    with recursive heads (priority, tenant_id, lane, due_at) as (
      ${firstOfLane()} union all
      select next.* from heads h,
        lateral ${firstOfLane(sql`${[priority, tenant_id, lane]} > (h.priority, h.tenant_id, h.lane)`)} next)
    select priority, tenant_id, lane, ${msUntil(sql`greatest(due_at, ${heldUntil})`)} as wait_ms from heads`);
  return rows;
}

/** Decides whose turn it is: by priority, then the tenant and then the lane that was served longest ago. */
export class Turns {
  #clock = 0;
  #servedAt = new Map<string, number>();

  order(lanes: Lane[]): Lane[] {
    const live = lanes.flatMap((lane) => [lane.tenant_id, laneKey(lane)]);
    this.#servedAt = new Map(live.map((key) => [key, this.#last(key)]));
    const seen = new Map<string, number>();
    return lanes
      .toSorted((a, b) => a.priority - b.priority || this.#last(laneKey(a)) - this.#last(laneKey(b)))
      .map((lane) => {
        const tenantKey = `${lane.priority} ${lane.tenant_id}`;
        const round = seen.get(tenantKey) ?? 0;
        seen.set(tenantKey, round + 1);
        return { lane, round, tenantServedAt: this.#last(lane.tenant_id) };
      })
      .sort((a, b) => a.lane.priority - b.lane.priority || a.round - b.round || a.tenantServedAt - b.tenantServedAt)
      .map(({ lane }) => lane);
  }

  served(lane: Lane): void {
    this.#servedAt.set(lane.tenant_id, ++this.#clock).set(laneKey(lane), this.#clock);
  }

  #last(key: string): number {
    return this.#servedAt.get(key) ?? 0;
  }
}

function laneKey(lane: Lane): string {
  return `${lane.tenant_id} ${lane.lane}`;
}
