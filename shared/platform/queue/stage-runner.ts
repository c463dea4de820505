import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type Job as QueueJob, UnrecoverableError } from "bullmq";
import { z } from "zod";
import type { Reason } from "../../base/errors/larder-error.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import type { Context } from "../context/context.ts";
import { repeat, type Stop } from "../context/repeat.ts";
import { metricsOf } from "../metrics/metrics.ts";
import { type JobWorker, openWorker, queueFailure, withTimeout } from "./bullmq.ts";
import { jobPayload, queueName, STEP_KINDS } from "./catalogue.ts";
import type { Job, Stage } from "./definition.ts";
import { handleFailure, type StepResult } from "./failure.ts";
import { Feeder } from "./feeder.ts";
import { ClaimLost, claimSteps, deferSteps, renewClaims, type Step } from "./step.ts";

/** Generous, since a step also loses its worker to deaths that it did not cause. */
export const MAX_CRASHES = 8;
const DRAIN_MS = 10_000;
const REOPEN_MS = 1000;
const STALLED: Reason = {
  code: "QUEUE_STALLED",
  message:
    "Jobs are queued, but the worker is not given them. If a BullMQ client paused the queue, resume it; else run `larder doctor`.",
};

/** The BullMQ worker of one stage: it claims each job's steps in Postgres, keeps the claims alive, and runs them. */
export class StageRunner {
  readonly queue: string;
  readonly #context: Context;
  readonly #stage: Stage;
  readonly #feeder: Feeder;
  readonly #stopRenewing: Stop;
  readonly #claims = new Map<Step, AbortController>();
  readonly #jobs = new Set<Promise<unknown>>();
  readonly #draining = new AbortController();
  #worker: Promise<JobWorker | undefined> | undefined;
  /** When it last had a job, or saw that none was waiting for it. */
  #servedAt = performance.now();

  constructor(context: Context, stage: Stage) {
    const queue = stage.queue ?? queueName(stage.kind, context.spool.id);
    this.queue = queue;
    this.#context = context;
    this.#stage = stage;
    setMaxListeners(0, this.#draining.signal);
    context.presence.queues.add(queue);
    this.#feeder = new Feeder(context, stage, queue, () => this.#openWorker());
    if (stage.outsideJobs) this.#openWorker();
    this.#stopRenewing = repeat(context.log, "renew claims", context.config.services.leaseMs / 4, () => this.#renew());
  }

  wake(): void {
    this.#feeder.wake();
  }

  /** Lets running steps finish. Those that take too long are aborted and handed back. */
  async stop(): Promise<void> {
    this.#draining.abort();
    await this.#feeder.stop();
    const closing = this.#worker?.then((worker) => worker?.close()).catch(() => {}) ?? Promise.resolve();
    await withTimeout(Promise.allSettled(this.#jobs), DRAIN_MS).catch(async () => {
      const unfinished = [...this.#claims];
      for (const [, controller] of unfinished) controller.abort(new ClaimLost());
      await this.#handBack(unfinished.map(([step]) => step)).catch(() => {});
    });
    await this.#stopRenewing();
    await withTimeout(closing, 2000).catch(() => {});
  }

  /** A BullMQ worker holds connections and polls, so a stage opens its own only once it has seen work. */
  #openWorker(): void {
    this.#worker ??= this.#openUntilStopped();
  }

  async #openUntilStopped(): Promise<JobWorker | undefined> {
    const { signal } = this.#draining;
    while (!signal.aborted) {
      try {
        return await openWorker(this.#context, this.queue, this.#stage.concurrency, (job, token) =>
          this.#receive(job, token),
        );
      } catch (error) {
        this.#context.presence.reportQueue(this.queue, queueFailure(error));
        await sleep(REOPEN_MS, undefined, { signal }).catch(() => {});
      }
    }
    return undefined;
  }

  #receive(job: QueueJob<unknown>, token: string | undefined): Promise<unknown> {
    this.#servedAt = performance.now();
    this.#context.presence.reportQueue(this.queue, null);
    const { outsideJobs = {} } = this.#stage;
    return (
      (Object.hasOwn(outsideJobs, job.name) && outsideJobs[job.name]?.(job, token)) ||
      this.#track(job.id ?? "", job.data)
    );
  }

  /** With nothing in hand for a whole lease, while jobs are queued, something keeps them from this worker. */
  #watchForStall(): void {
    const { presence, config } = this.#context;
    if (this.#jobs.size > 0 || !this.#feeder.hasQueuedJobs) this.#servedAt = performance.now();
    else if (performance.now() - this.#servedAt > config.services.leaseMs) presence.reportQueue(this.queue, STALLED);
    else this.#feeder.wake();
  }

  async #track(jobId: string, data: unknown): Promise<void> {
    const job = this.#runJob(jobId, data);
    this.#jobs.add(job);
    await job.finally(() => {
      this.#jobs.delete(job);
      this.#feeder.wake();
    });
  }

  async #runJob(jobId: string, data: unknown): Promise<void> {
    const payload = jobPayload.safeParse(data);
    if (!payload.success) {
      const names = Object.keys(this.#stage.outsideJobs ?? {});
      const remedy = names.length > 0 ? `Name it "${names.join('" or "')}".` : z.prettifyError(payload.error);
      throw new UnrecoverableError(`Larder did not add this job, and cannot run it. ${remedy}`);
    }
    const steps = await this.#claim(jobId, payload.data.step_ids);
    this.#feeder.wake();
    const untried = new Set(steps);
    const failures: string[] = [];
    const attempt: Job["attempt"] = async (step, work) => {
      untried.delete(step);
      const startedAt = Date.now();
      const outcome = await this.#attempt(step, work, failures);
      metricsOf(this.#context).stepEnded(step, outcome, startedAt);
      this.#claims.delete(step);
      step.log.debug({ outcome }, "a step ended");
    };
    const failAll = (which: Step[], error: unknown): Promise<unknown> =>
      Promise.all(which.map((step) => attempt(step, () => Promise.reject(error))));

    try {
      const deadly = steps.filter((step) => step.crashes >= MAX_CRASHES);
      const message = `Its worker died ${MAX_CRASHES} times while on it. Look in the worker's log for the cause, then retry.`;
      if (deadly.length > 0) await failAll(deadly, new GiveUp("WORKER_CRASHED", message));
      if (untried.size > 0 && !this.#draining.signal.aborted) {
        await this.#stage
          .run({ steps: [...untried], draining: this.#draining.signal, attempt })
          .catch((error) => failAll([...untried], error));
      }
      await this.#handBack([...untried]);
    } finally {
      for (const step of steps) this.#claims.delete(step);
    }
    // Postgres has the outcome already; this shows it in Bull Board.
    if (failures.length > 0) throw new UnrecoverableError(`Failed: ${failures.join(", ")}`);
  }

  async #attempt(step: Step, work: () => Promise<unknown>, failures: string[]): Promise<StepResult> {
    try {
      await work();
      return "done";
    } catch (error) {
      const outcome = await handleFailure(this.#context, this.#stage, step, error).catch((failure): StepResult => {
        step.log.warn({ err: failure }, "could not record a failure; the reconciler will find the step");
        return "lost";
      });
      if (outcome === "failed") failures.push(`${STEP_KINDS[this.#stage.kind]} ${step.subject_id}`);
      return outcome;
    }
  }

  async #claim(jobId: string, stepIds: string[]): Promise<Step[]> {
    const rows = await this.#context.db.system((tx) => claimSteps(tx, jobId, stepIds), { lossy: true });
    const subject = `${STEP_KINDS[this.#stage.kind].replace(" ", "_")}_id`;
    return rows
      .sort((a, b) => (a.due_at + a.id < b.due_at + b.id ? -1 : 1))
      .map((row) => {
        const controller = new AbortController();
        const log = this.#context.log.child({ stage: row.kind, job_id: jobId, [subject]: row.subject_id });
        const step: Step = { ...row, job_id: jobId, log, signal: controller.signal };
        this.#claims.set(step, controller);
        return step;
      });
  }

  async #handBack(steps: Step[]): Promise<void> {
    if (steps.length === 0) return;
    const deferral = { delayMs: 0, reason: null, spent: false };
    await this.#context.db.system((tx) => deferSteps(tx, steps, deferral), { lossy: true });
  }

  async #renew(): Promise<void> {
    this.#watchForStall();
    const steps = [...this.#claims.keys()];
    if (steps.length === 0) return;
    const standing = new Set(await this.#context.db.system((tx) => renewClaims(tx, steps), { lossy: true }));
    for (const step of steps) if (!standing.has(step.id)) this.#claims.get(step)?.abort(new ClaimLost());
  }
}
