// A stage's work as a list of jobs, for Bull Board. BullMQ holds only the next few, so this reads the steps themselves.

import type { SQL, SQLWrapper } from "drizzle-orm";
import { and, count, desc, eq, gt, isNull, lte, ne, or, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import type { Reason } from "../base/errors/larder-error.ts";
import type { Context } from "../platform/context/context.ts";
import { isId } from "../platform/db/ids.ts";
import { spool_files } from "../platform/db/schema/blobs.ts";
import { deliveries, webhooks } from "../platform/db/schema/events.ts";
import { feeds } from "../platform/db/schema/feeds.ts";
import { items } from "../platform/db/schema/items.ts";
import { runs } from "../platform/db/schema/runs.ts";
import { lane_holds, steps } from "../platform/db/schema/steps.ts";
import { anyOf, coalesce, columnOfRow, countWhere, jsonText, NOW, scalar, subquery, when } from "../platform/db/sql.ts";
import type { Tx } from "../platform/db/transaction.ts";
import type { StepKind } from "../platform/queue/catalogue.ts";
import { STEP_KINDS } from "../platform/queue/catalogue.ts";
import { holdLane, WHOLE_STAGE } from "../platform/queue/lane-holds.ts";
import { unqueue } from "../platform/queue/queue-steps.ts";
import { resumeSteps } from "../platform/queue/record-steps.ts";
import { asTenantOf } from "../platform/queue/step.ts";
import { retryItem } from "../record/pipeline/retry.ts";

export const JOB_STATES = ["active", "waiting", "delayed", "failed"] as const;
export type JobState = (typeof JOB_STATES)[number];

export interface StageJob {
  /** A step's id, or for work that has finally failed, its item's. */
  id: string;
  tenant_id: string;
  state: JobState;
  subject_id: string;
  item_id: string | null;
  /** The URL or filename. */
  about: string | null;
  attempts: number;
  reason: Reason | null;
  created_at: string;
  due_at: string;
}

const PAUSED: Reason = { code: "STAGE_PAUSED", message: "An operator paused this stage. Resume it in Bull Board." };
const UNTIL_RESUMED_MS = 100 * 365 * 86_400_000;

const IN_STATE: Record<JobState, SQL | undefined> = {
  active: eq(steps.state, "running"),
  waiting: or(eq(steps.state, "queued"), and(eq(steps.state, "waiting"), lte(steps.due_at, NOW))),
  delayed: and(eq(steps.state, "waiting"), gt(steps.due_at, NOW)),
  failed: eq(steps.state, "parked"),
};

/** On `items`: the stage at which it finally failed. A failure to store keeps its step, which is listed instead. */
const FAILED_STAGE = when(isNull(items.latest_source_id), "fetch", "interpret");
const HAS_FAILED = and(
  ne(items.stage, "ready"),
  eq(items.stage, "failed"),
  isNull(items.deleted_at),
  ne(jsonText(items.error, "code"), "STORAGE_FAILED"),
);

export async function countStageJobs(tx: Tx): Promise<(kind: StepKind) => Record<JobState, number>> {
  const counts = await tx
    .select({
      kind: steps.kind,
      active: countWhere(IN_STATE.active),
      waiting: countWhere(IN_STATE.waiting),
      delayed: countWhere(IN_STATE.delayed),
      failed: countWhere(IN_STATE.failed),
    })
    .from(steps)
    .groupBy(steps.kind);
  const failures = await tx
    .select({ kind: FAILED_STAGE, items: count() })
    .from(items)
    .where(HAS_FAILED)
    .groupBy(sql`1`);
  return (kind) => {
    const { active = 0, waiting = 0, delayed = 0, failed = 0 } = counts.find((each) => each.kind === kind) ?? {};
    return { active, waiting, delayed, failed: failed + (failures.find((each) => each.kind === kind)?.items ?? 0) };
  };
}

export async function listStageJobs(
  tx: Tx,
  kind: StepKind,
  state: JobState,
  offset: number,
  limit: number,
): Promise<StageJob[]> {
  const found = await readSteps(tx, kind, IN_STATE[state], offset, limit);
  if (state !== "failed" || found.length === limit) return found;
  const parked = await tx.$count(steps, and(eq(steps.kind, kind), IN_STATE.failed));
  return [
    ...found,
    ...(await readFailedItems(tx, eq(FAILED_STAGE, kind), Math.max(0, offset - parked), limit - found.length)),
  ];
}

export async function findStageJob(tx: Tx, kind: StepKind, id: string): Promise<StageJob | undefined> {
  if (!isId(id)) return undefined;
  const [step] = await readSteps(tx, kind, eq(steps.id, id), 0, 1);
  return step ?? (await readFailedItems(tx, eq(items.id, id), 0, 1))[0];
}

export async function retryStageJob({ db, config }: Context, job: StageJob): Promise<void> {
  await asTenantOf({ db }, job, async (tx) => {
    if (job.state === "failed" && job.item_id !== null) await retryItem(tx, config, job.item_id);
    else await resumeSteps(tx, eq(steps.id, job.id), { attempts: 0, crashes: 0 });
  });
}

/** Makes every delayed step of the stage due. */
export async function promoteStageJobs(tx: Tx, kind: StepKind): Promise<void> {
  await resumeSteps(tx, and(eq(steps.kind, kind), IN_STATE.delayed));
}

/** Work that is running ends as usual. Nothing more is started, for any tenant, until the stage is resumed. */
export async function pauseStage(tx: Tx, kind: StepKind): Promise<void> {
  await holdLane(tx, kind, WHOLE_STAGE, UNTIL_RESUMED_MS, PAUSED);
  const queued = await tx
    .selectDistinct({ queue: steps.queue, job_id: steps.job_id })
    .from(steps)
    .where(and(eq(steps.kind, kind), eq(steps.state, "queued")));
  for (const { queue, job_id } of queued) if (job_id) await unqueue(tx, queue, [job_id]);
}

export async function isStagePaused(tx: Tx, kind: StepKind): Promise<boolean> {
  return (
    (await tx.$count(
      lane_holds,
      and(eq(lane_holds.kind, kind), eq(lane_holds.lane, WHOLE_STAGE), gt(lane_holds.until, NOW)),
    )) > 0
  );
}

/** On `steps`: the item that a step of this kind is for, if there is one. */
function itemOfStep(kind: StepKind): SQL<string | null> {
  const itemWithSource = (sourceId: SQLWrapper): SQL<string | null> =>
    scalar(subquery.select({ id: items.id }).from(items).where(eq(items.latest_source_id, sourceId)).limit(1));
  const subject: string = STEP_KINDS[kind];
  if (subject === "item") return sql`${steps.subject_id}`;
  if (subject === "source") return itemWithSource(steps.subject_id);
  if (subject === "run") return itemWithSource(columnOfRow(runs.source_id, steps.subject_id));
  if (subject === "spool file") return itemWithSource(columnOfRow(spool_files.source_id, steps.subject_id));
  return sql`null::uuid`;
}

async function readSteps(
  tx: Tx,
  kind: StepKind,
  which: SQL | undefined,
  offset: number,
  limit: number,
): Promise<StageJob[]> {
  const page = tx
    .select({ id: steps.id })
    .from(steps)
    .where(and(eq(steps.kind, kind), which))
    .orderBy(steps.priority, steps.due_at, steps.id)
    .limit(limit)
    .offset(offset);
  const item = alias(items, "item");
  const { id, tenant_id, subject_id, attempts, reason, created_at, due_at } = steps;
  const webhookUrl = columnOfRow(webhooks.url, columnOfRow(deliveries.webhook_id, subject_id));
  const about = coalesce(
    coalesce(item.url, item.original_filename),
    coalesce(columnOfRow(feeds.url, subject_id), webhookUrl),
  );
  const state = when(
    IN_STATE.active,
    "active",
    when(IN_STATE.waiting, "waiting", when(IN_STATE.delayed, "delayed", "failed")),
  ) as SQL<JobState>;
  return tx
    .select({ id, tenant_id, state, subject_id, item_id: item.id, about, attempts, reason, created_at, due_at })
    .from(steps)
    .leftJoin(item, eq(item.id, itemOfStep(kind)))
    .where(anyOf(id, page))
    .orderBy(steps.priority, due_at, id);
}

async function readFailedItems(tx: Tx, which: SQL, offset: number, limit: number): Promise<StageJob[]> {
  const failed = await tx
    .select()
    .from(items)
    .where(and(HAS_FAILED, which))
    .orderBy(desc(items.id))
    .limit(limit)
    .offset(offset);
  return failed.map(({ id, tenant_id, url, original_filename, error, created_at, stage_since }) => ({
    id,
    tenant_id,
    state: "failed",
    subject_id: id,
    item_id: id,
    about: url ?? original_filename,
    attempts: 1,
    reason: error,
    created_at,
    due_at: stage_since,
  }));
}
