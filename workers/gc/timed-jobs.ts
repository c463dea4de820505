import type { Cron } from "croner";
import { and, eq, gt } from "drizzle-orm";
import type { Config } from "../../shared/base/config/config.ts";
import { collect } from "../../shared/custody/retention/collect.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { steps } from "../../shared/platform/db/schema/steps.ts";
import { NOW } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { cancelSteps, cancelStepsWhere, recordSteps } from "../../shared/platform/queue/record-steps.ts";
import { scrub } from "./scrub.ts";

export interface TimedJob {
  name: string;
  /** The subject of its step. A subject has one step, so the job fires once for the whole cluster. */
  id: string;
  timetable(config: Config): Cron | null;
  /** Gives figures for the log. */
  run(context: Context, signal: AbortSignal): Promise<object>;
}

export const TIMED_JOBS: TimedJob[] = [
  {
    name: "collection",
    id: "00000000-0000-7000-8000-00000000c011",
    timetable: (config) => config.retention.gcSchedule,
    async run(context, signal) {
      const { items: _items, blobs: _blobs, ...figures } = await collect(context, { signal });
      return figures;
    },
  },
  {
    name: "scrub",
    id: "00000000-0000-7000-8000-000000005c2b",
    timetable: (config) => config.retention.scrubSchedule,
    run: scrub,
  },
];

/** A turn that was missed while Larder was stopped stays due. One still to come follows the timetable as it is now. */
export async function recordNextTurn(tx: Tx, config: Config, job: TimedJob): Promise<void> {
  const next = job.timetable(config)?.nextRun();
  if (!next) return cancelSteps(tx, "gc", [job.id]);
  await cancelStepsWhere(
    tx,
    "gc",
    and(eq(steps.subject_id, job.id), eq(steps.state, "waiting"), gt(steps.due_at, NOW)),
  );
  await recordSteps(tx, [{ kind: "gc", subjectId: job.id, scheduled: true, delayMs: next.getTime() - Date.now() }]);
}
