import { z } from "zod";
import type { Config } from "../base/config/config.ts";
import { reasonView } from "../base/errors/reason-view.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { STEP_KINDS } from "../platform/queue/catalogue.ts";
import { WHOLE_STAGE } from "../platform/queue/lane-holds.ts";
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
});
export type Overview = z.infer<typeof overviewView>;
type LiveProcess = Omit<Overview["workers"][number], "stages"> & { queues: string[] };

/** A dead process keeps its row until the reconciler comes, and the reconciler may have died with it. */
export function readLiveProcesses(tx: Tx, config: Config): Promise<LiveProcess[]> {
  return tx.rows<LiveProcess>(
    "select id, name, host, pid, queues, started_at, seen_at from processes where seen_at > now() - $1 * interval '1 ms' order by id",
    [1.5 * config.services.leaseMs],
  );
}

export function stagesOf({ queues }: LiveProcess): string[] {
  return Object.keys(STEP_KINDS).filter((kind) => queues.some((queue) => queue.startsWith(kind)));
}

/** The answer to "why is this stuck?", from the tenant's own work. */
export async function readOverview(tx: Tx, config: Config, admin: boolean): Promise<Overview> {
  const processes = await readLiveProcesses(tx, config);
  const unworked = await tx.ids(
    "select distinct kind as id from steps where queue <> all($1) and state <> 'parked' and (not scheduled or due_at <= now())",
    [processes.flatMap((each) => each.queues)],
  );
  const held = await countHeld(tx);
  const rates = await readRates(tx);
  const workers = processes.map((each) => {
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
  return { stages, workers, holds: await readHolds(tx) };
}

async function countHeld(tx: Tx): Promise<Map<string, number>> {
  const rows = await tx.rows<{ kind: string; held: number }>(
    `select kind, count(*) as held from steps s where state = 'waiting' and due_at <= now() and exists (
       select from lane_holds h where h.kind = s.kind and h.lane in (s.lane, '${WHOLE_STAGE}') and h.until > now() and h.reason is not null)
     group by kind`,
  );
  return new Map(rows.map(({ kind, held }) => [kind, held]));
}

/** Holds are shared by all tenants, so each is shown only those that its own work waits behind. */
function readHolds(tx: Tx): Promise<Overview["holds"]> {
  return tx.rows(
    `select h.kind, h.lane, h.until, h.reason, sum(s.waiting) as waiting from lane_holds h join (
       select kind, lane, count(*) as waiting from steps where state = 'waiting' and (not scheduled or due_at <= now()) group by 1, 2
     ) s on s.kind = h.kind and h.lane in (s.lane, '${WHOLE_STAGE}')
     where h.until > now() and h.reason is not null group by h.kind, h.lane order by waiting desc, h.lane limit 200`,
  );
}
