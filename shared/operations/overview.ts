import type { SQL } from "drizzle-orm";
import { and, count, desc, eq, getTableColumns, gt, isNotNull, lte, ne } from "drizzle-orm";
import { z } from "zod";
import type { Config } from "../base/config/config.ts";
import { reasonView } from "../base/errors/reason-view.ts";
import { lane_holds, processes, steps } from "../platform/db/schema/steps.ts";
import { ago, hasRow, NOW, noneOf, total, valuesOf } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { STEP_KINDS } from "../platform/queue/catalogue.ts";
import { holdApplies } from "../platform/queue/lane-holds.ts";
import { STEP_IS_WORK } from "../platform/queue/record-steps.ts";
import { readStalls, stallView } from "../platform/queue/stalls.ts";
import { readQueues } from "./status.ts";
import { readRates } from "./throughput.ts";

const stageView = z.object({
  kind: z.string(),
  waiting: z.int().describe("Due, and not yet started."),
  held: z.int().describe("Of those waiting, the ones behind a hold."),
  running: z.int(),
  delayed: z.int().describe("Awaiting a retry."),
  parked: z.int(),
  oldest_wait_seconds: z.number().nullable(),
  done_per_minute: z.number(),
  failed_per_minute: z.number(),
  workers: z.int(),
  no_worker: z.boolean().describe("Some of its work is in a queue that no live process works."),
});

const workerView = z.object({
  id: z.uuid(),
  name: z.string(),
  host: z.string().nullable().describe("Only the admin is told."),
  pid: z.int().nullable(),
  stages: z.array(z.string()),
  started_at: z.iso.datetime(),
  seen_at: z.iso.datetime(),
});

const holdView = z.object({
  kind: z.string(),
  lane: z.string().describe("A host, a webhook's id, or * for the whole stage."),
  until: z.iso.datetime(),
  reason: reasonView.nullable(),
  waiting: z.int(),
});

export const overviewView = z.object({
  stages: z.array(stageView),
  workers: z.array(workerView),
  holds: z.array(holdView),
  stalls: z.array(stallView),
});
export type Overview = z.infer<typeof overviewView>;
type LiveProcess = Omit<Overview["workers"][number], "stages"> & { queues: string[] };

/** Goes by the last heartbeat, since a dead process keeps its row until a reconciler deletes it. */
export function readLiveProcesses(tx: Tx, config: Config): Promise<LiveProcess[]> {
  const { id, name, host, pid, queues, started_at, seen_at } = processes;
  return tx
    .select({ id, name, host, pid, queues, started_at, seen_at })
    .from(processes)
    .where(gt(seen_at, ago(1.5 * config.services.leaseMs)))
    .orderBy(id);
}

export function stagesOf({ queues }: LiveProcess): string[] {
  return Object.keys(STEP_KINDS).filter((kind) => queues.some((queue) => queue.startsWith(kind)));
}

/** The tenant's unfinished work by stage, with the workers and holds that explain why it waits. */
export async function readOverview(tx: Tx, config: Config, admin: boolean): Promise<Overview> {
  const live = await readLiveProcesses(tx, config);
  const workedQueues = live.flatMap((each) => each.queues);
  const unworked: string[] = await valuesOf(
    tx
      .selectDistinct({ kind: steps.kind })
      .from(steps)
      .where(and(noneOf(steps.queue, workedQueues), ne(steps.state, "parked"), STEP_IS_WORK)),
  );
  const held = await countHeld(tx);
  const rates = await readRates(tx);
  const workers = live.map((each) => {
    const { queues: _queues, ...shown } = each;
    return { ...shown, stages: stagesOf(each), ...(!admin && { host: null, pid: null }) };
  });
  const stages = Object.entries(await readQueues(tx)).map(([kind, { oldest_due_at, ...depth }]) => ({
    kind,
    ...depth,
    held: held.get(kind) ?? 0,
    oldest_wait_seconds: oldest_due_at === null ? null : Math.max(0, (Date.now() - Date.parse(oldest_due_at)) / 1000),
    done_per_minute: rates.get(kind)?.done ?? 0,
    failed_per_minute: rates.get(kind)?.failed ?? 0,
    workers: workers.filter((worker) => worker.stages.includes(kind)).length,
    no_worker: unworked.includes(kind),
  }));
  return { stages, workers, holds: await readHolds(tx), stalls: await readStalls(tx) };
}

/** A hold with no reason only paces a host, and is not shown. */
function holdsUp(step: Parameters<typeof holdApplies>[0]): SQL | undefined {
  return and(holdApplies(step), gt(lane_holds.until, NOW), isNotNull(lane_holds.reason));
}

async function countHeld(tx: Tx): Promise<Map<string, number>> {
  const rows = await tx
    .select({ kind: steps.kind, held: count() })
    .from(steps)
    .where(and(eq(steps.state, "waiting"), lte(steps.due_at, NOW), hasRow(lane_holds, holdsUp(steps))))
    .groupBy(steps.kind);
  return new Map(rows.map(({ kind, held }) => [kind, held]));
}

/** Holds are shared by all tenants, so each is shown only those that its own work waits behind. */
function readHolds(tx: Tx): Promise<Overview["holds"]> {
  const lanes = tx
    .select({ kind: steps.kind, lane: steps.lane, tenant_id: steps.tenant_id, waiting: count().as("waiting") })
    .from(steps)
    .where(and(eq(steps.state, "waiting"), STEP_IS_WORK))
    .groupBy(steps.kind, steps.lane, steps.tenant_id)
    .as("lanes");
  const waiting = total(lanes.waiting);
  return tx
    .select({ ...getTableColumns(lane_holds), waiting })
    .from(lane_holds)
    .innerJoin(lanes, holdsUp(lanes))
    .groupBy(lane_holds.kind, lane_holds.lane)
    .orderBy(desc(waiting), lane_holds.lane)
    .limit(200);
}
