import { z } from "zod";
import type { Tx } from "../platform/db/transaction.ts";
import { BLOB_KINDS, ITEM_STAGES, ITEM_STATUSES, PLANS } from "../platform/db/vocabulary.ts";
import { STEP_KINDS } from "../platform/queue/catalogue.ts";
import { pauseView, readPauses } from "../record/model/pauses.ts";
import { readUsage } from "../record/sources/quotas.ts";
import { readTallies } from "../record/sources/usage.ts";

const queueView = z.object({
  waiting: z.int().describe("Due, and not yet started."),
  running: z.int(),
  delayed: z.int().describe("Awaiting a retry."),
  parked: z.int().describe("Out of retries, and kept until the cause is mended."),
  oldest_due_at: z.iso.datetime().nullable(),
  workers: z.int(),
});

export const usageView = z.object({
  plan: z.enum(PLANS),
  storage_bytes: z.int(),
  storage_limit: z.int().nullable(),
  runs_this_month: z.int(),
  run_limit: z.int().nullable(),
});

export const statusView = z.object({
  idle: z.boolean().describe("Nothing is due, running or awaiting a retry."),
  items: z.record(z.enum(ITEM_STAGES), z.int()),
  statuses: z.record(z.enum(ITEM_STATUSES), z.int()),
  queues: z.record(z.string(), queueView),
  paused: z.array(pauseView).describe("Models whose runs are on hold, and why."),
  storage: z.object({
    database_bytes: z.int().nullable().describe("Of the whole database, so only the admin is told."),
    total_bytes: z.int(),
    bytes_by_kind: z.record(z.enum(BLOB_KINDS), z.int()),
    dedup_saved_bytes: z.int(),
    dedup_rate: z.number().describe("The share of arrivals whose bytes were already held."),
    pending_uploads: z.int(),
    failed_uploads: z.int(),
    spool_bytes: z.int(),
  }),
  usage: usageView,
});
export type StatusView = z.infer<typeof statusView>;
type QueueView = z.infer<typeof queueView>;

/** Reads counters and unfinished work only, so its cost does not grow with the collection. Give it a snapshot. */
export async function readStatus(tx: Tx, databaseBytes: number | null): Promise<StatusView> {
  const tallies = await readTallies(tx, "");
  const sum = (pattern: RegExp): number =>
    Object.entries(tallies).reduce((total, [name, amount]) => (pattern.test(name) ? total + amount : total), 0);
  const queues = await readQueues(tx);
  const { fetching, ...storage } = await tx.one<
    { fetching: number } & Pick<StatusView["storage"], "pending_uploads" | "failed_uploads" | "spool_bytes">
  >(
    `select (select count(*) from steps s where queue = 'fetch' and state = 'running'
         and (select stage = 'queued' and deleted_at is null from items where id = s.subject_id)) as fetching,
       (select count(*) from blobs where status = 'pending' and kind = 'raw') as pending_uploads,
       (select count(*) from blobs where status = 'failed') as failed_uploads,
       (select coalesce(sum(size), 0) from spool_files) as spool_bytes`,
  );
  const items = tabulate(ITEM_STAGES, (stage) => sum(new RegExp(`^items:${stage}:`)));
  return {
    idle: Object.values(queues).every((queue) => queue.waiting + queue.running + queue.delayed === 0),
    items: { ...items, queued: items.queued - fetching, fetching },
    statuses: tabulate(ITEM_STATUSES, (status) => sum(new RegExp(`^items:\\w+:${status}$`))),
    queues,
    paused: await readPauses(tx),
    storage: {
      database_bytes: databaseBytes,
      ...storage,
      total_bytes: sum(/^bytes:/),
      bytes_by_kind: tabulate(BLOB_KINDS, (kind) => tallies[`bytes:${kind}`] ?? 0),
      dedup_saved_bytes: tallies["arrivals:saved_bytes"] ?? 0,
      dedup_rate: (tallies["arrivals:duplicate"] ?? 0) / (tallies["arrivals:all"] || 1),
    },
    usage: await readUsage(tx),
  };
}

export async function readQueues(tx: Tx): Promise<Record<string, QueueView>> {
  const rows = await tx.rows<QueueView & { kind: string }>(
    `select kind, coalesce(waiting, 0) as waiting, coalesce(running, 0) as running, coalesce(delayed, 0) as delayed,
       coalesce(parked, 0) as parked, oldest_due_at,
       (select count(*) from processes where exists (select from unnest(queues) q where starts_with(q, k.kind))) as workers
     from unnest($1::text[]) as k(kind) left join (
       select kind, count(*) filter (where due) as waiting, min(due_at) filter (where due) as oldest_due_at,
         count(*) filter (where state = 'running') as running, count(*) filter (where state = 'parked') as parked,
         count(*) filter (where state = 'waiting' and not due and not scheduled) as delayed
       from (select *, state = 'queued' or state = 'waiting' and due_at <= statement_timestamp() as due from steps) s
       group by kind) counts using (kind)`,
    [Object.keys(STEP_KINDS)],
  );
  return Object.fromEntries(rows.map(({ kind, ...queue }) => [kind, queue]));
}

function tabulate<Key extends string>(keys: readonly Key[], countOf: (key: Key) => number): Record<Key, number> {
  return Object.fromEntries(keys.map((key) => [key, countOf(key)])) as Record<Key, number>;
}
