import type { Job as QueueJob } from "bullmq";
import type { Reason } from "../../base/errors/larder-error.ts";
import type { Context } from "../context/context.ts";
import type { Stop } from "../context/repeat.ts";
import type { Tx } from "../db/transaction.ts";
import type { StepKind } from "./catalogue.ts";
import type { Step } from "./step.ts";

/** One BullMQ job: claimed steps of one tenant and one lane, oldest first. */
export interface Job {
  steps: Step[];
  /** Set when the process is draining: start no more steps. */
  draining: AbortSignal;
  /**
   * Does the work of one step, which ends by `finishSteps`. Whatever it throws is dealt with here, as `Postpone`,
   * `Retry` or `GiveUp` ask. Steps that are never attempted go back to wait, at no cost, when the job ends.
   */
  attempt(step: Step, work: () => Promise<unknown>): Promise<void>;
}

export interface Stage {
  kind: StepKind;
  /** For a second stage of one kind. */
  queue?: string;
  /** Jobs at once in one process. */
  concurrency: number;
  /** The most steps in a job. A job never waits to be filled. */
  batchSize: number;
  /** The most jobs of one lane that are queued or running, over all processes. */
  laneConcurrency?: number;
  /** Steps of this priority wait until their lane has no other work, and take only a part of the stage's jobs. */
  backgroundPriority?: number;
  /** The wait after each failed attempt. When they run out, the step fails. */
  backoffMs: number[];
  /** By name, what to do with the jobs that other BullMQ clients add to this queue. The result is the job's. */
  outsideJobs?: Record<string, (job: QueueJob<unknown>, token: string | undefined) => Promise<unknown>>;
  run(job: Job): Promise<void>;
  /** Records a final failure, in the transaction that ends the step. */
  fail(tx: Tx, step: Step, reason: Reason, error: unknown): Promise<void>;
}

/** What `larder worker NAME` runs: the default export of `workers/NAME/index.ts`. */
export type WorkerDefinition = (context: Context) => Promise<{ stages: Stage[]; stop?: Stop }>;

/** The usual `run`: all the job's steps at once. */
export function eachStep(handle: (step: Step) => Promise<unknown>): Stage["run"] {
  return async (job) => {
    await Promise.all(job.steps.map((step) => job.attempt(step, () => handle(step))));
  };
}
