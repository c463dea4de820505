import { and, count, eq, gt, isNull, lte, not, or, sql } from "drizzle-orm";
import { z } from "zod";
import { blobs, spool_files } from "../platform/db/schema/blobs.ts";
import { items } from "../platform/db/schema/items.ts";
import { processes, steps } from "../platform/db/schema/steps.ts";
import { countOf, countWhere, one, STATEMENT_TIME, scalar, total, truthOf, valuesOf } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import { BLOB_KINDS, ITEM_STAGES, ITEM_STATUSES, PLANS } from "../platform/db/vocabulary.ts";
import { STEP_KINDS } from "../platform/queue/catalogue.ts";
import { readStalls, stallView } from "../platform/queue/stalls.ts";
import { EXPIRES_SOON } from "../record/items/expiry.ts";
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

const usageView = z.object({
  plan: z.enum(PLANS),
  storage_bytes: z.int(),
  storage_limit: z.int().nullable(),
  runs_this_month: z.int(),
  run_limit: z.int().nullable(),
});

/** Status is read every second, so it counts no further. */
const MOST_EXPIRING = 10_000;

export const statusView = z.object({
  idle: z.boolean().describe("Nothing is due, running or awaiting a retry."),
  items: z.record(z.enum(ITEM_STAGES), z.int()),
  statuses: z.record(z.enum(ITEM_STATUSES), z.int()),
  expiring: z.object({
    items: z.int().describe(`Unreviewed items that lose their bytes within 14 days, counted up to ${MOST_EXPIRING}.`),
    first_at: z.iso.datetime().nullable(),
  }),
  queues: z.record(z.string(), queueView),
  stalls: z.array(stallView).describe("Queues with due work that nothing moves, and why."),
  queue_prefix: z
    .string()
    .nullable()
    .describe("BullMQ's `prefix`, for the admin. Null when the queues are in Postgres, or Redis is down."),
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
export async function readStatus(
  tx: Tx,
  databaseBytes: number | null,
  queuePrefix: string | null = null,
): Promise<StatusView> {
  const tallies = await readTallies(tx, "");
  const sum = (pattern: RegExp): number =>
    Object.entries(tallies).reduce((total, [name, amount]) => (pattern.test(name) ? total + amount : total), 0);
  const queues = await readQueues(tx);
  const isQueued = scalar(
    tx
      .select({ queued: truthOf(and(eq(items.stage, "queued"), isNull(items.deleted_at))) })
      .from(items)
      .where(eq(items.id, steps.subject_id)),
  );
  const { fetching, ...storage } = await one(
    tx
      .select({
        fetching: countOf(steps, eq(steps.queue, "fetch"), eq(steps.state, "running"), isQueued),
        pending_uploads: countOf(blobs, eq(blobs.status, "pending"), eq(blobs.kind, "raw")),
        failed_uploads: countOf(blobs, eq(blobs.status, "failed")),
        spool_bytes: total(spool_files.size),
      })
      .from(spool_files),
  );
  const stages = tabulate(ITEM_STAGES, (stage) => sum(new RegExp(`^items:${stage}:`)));
  return {
    idle: Object.values(queues).every((queue) => queue.waiting + queue.running + queue.delayed === 0),
    items: { ...stages, queued: stages.queued - fetching, fetching },
    statuses: tabulate(ITEM_STATUSES, (status) => sum(new RegExp(`^items:\\w+:${status}$`))),
    queues,
    stalls: await readStalls(tx),
    queue_prefix: queuePrefix,
    expiring: await readExpiring(tx),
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

function readExpiring(tx: Tx): Promise<StatusView["expiring"]> {
  const soon = tx
    .select({ at: items.expires_at })
    .from(items)
    .where(EXPIRES_SOON)
    .orderBy(items.expires_at)
    .limit(MOST_EXPIRING)
    .as("soon");
  return one(tx.select({ items: count(), first_at: sql<string | null>`min(${soon.at})` }).from(soon));
}

export async function readQueues(tx: Tx): Promise<Record<string, QueueView>> {
  const isWaiting = eq(steps.state, "waiting");
  const isDue = or(eq(steps.state, "queued"), and(isWaiting, lte(steps.due_at, STATEMENT_TIME)));
  const rows = await tx
    .select({
      kind: steps.kind,
      waiting: countWhere(isDue),
      running: countWhere(eq(steps.state, "running")),
      delayed: countWhere(and(isWaiting, gt(steps.due_at, STATEMENT_TIME), not(steps.scheduled))),
      parked: countWhere(eq(steps.state, "parked")),
      oldest_due_at: sql<string | null>`min(${steps.due_at}) filter (where ${isDue})`,
    })
    .from(steps)
    .groupBy(steps.kind);
  const counts = new Map<string, Omit<QueueView, "workers">>(rows.map(({ kind, ...queue }) => [kind, queue]));
  const queuesByProcess = await valuesOf(tx.select({ queues: processes.queues }).from(processes));
  return tabulate(Object.keys(STEP_KINDS), (kind) => ({
    ...(counts.get(kind) ?? { waiting: 0, running: 0, delayed: 0, parked: 0, oldest_due_at: null }),
    workers: queuesByProcess.filter((queues) => queues.some((queue) => queue.startsWith(kind))).length,
  }));
}

function tabulate<Key extends string, Value>(keys: readonly Key[], valueFor: (key: Key) => Value): Record<Key, Value> {
  return Object.fromEntries(keys.map((key) => [key, valueFor(key)])) as Record<Key, Value>;
}
