import { setTimeout as sleep } from "node:timers/promises";
import type { Context } from "../context/context.ts";
import { onNotified } from "../db/listener.ts";
import type { Tx } from "../db/transaction.ts";
import { openQueue, queueFailure, withTimeout } from "./bullmq.ts";
import { wakeTopic } from "./catalogue.ts";
import type { Stage } from "./definition.ts";
import { findLanes, type Lane, Turns } from "./lanes.ts";
import type { QueuedStep } from "./queue-steps.ts";
import { findLiveJobs, queueDueSteps, unqueue } from "./queue-steps.ts";

const RETRY_MS = 1000;
const LONGEST_REST_MS = 3_600_000;
/** A search for lanes that takes longer than this is reused for a while: there are then thousands to choose from. */
const COSTLY_SEARCH_MS = 50;
/** Background work also makes way for work that is due this soon, such as the rest of a lane whose hold is ending. */
const DUE_SOON_MS = 100;

/**
 * Turns one queue's due steps into BullMQ jobs, only a few ahead of the workers, so that the queue stays small and new
 * urgent work is never behind a backlog. It sleeps until a commit wakes it or a step falls due.
 */
export class Feeder {
  readonly #context: Context;
  readonly #stage: Stage;
  readonly #queue: string;
  readonly #sawWork: () => void;
  readonly #turns = new Turns();
  readonly #stopListening: () => void;
  readonly #loop: Promise<void>;
  #lanes: Lane[] = [];
  #lanesGoodUntil = 0;
  #woken = false;
  #interrupt = (): void => {};
  #stopped = false;

  constructor(context: Context, stage: Stage, queue: string, sawWork: () => void) {
    this.#context = context;
    this.#stage = stage;
    this.#queue = queue;
    this.#sawWork = sawWork;
    this.#stopListening = onNotified(context, wakeTopic(queue), () => this.wake());
    this.#loop = this.#run();
  }

  /** Whether jobs were waiting in the queue at the last look. */
  hasQueuedJobs = false;

  wake(): void {
    this.#woken = true;
    this.#interrupt();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#stopListening();
    this.wake();
    await this.#loop;
  }

  async #run(): Promise<void> {
    let failing = false;
    while (!this.#stopped) {
      this.#woken = false;
      try {
        const waitMs = await this.#feed();
        if (failing) this.#context.presence.clearQueueFailure(this.#queue);
        failing = false;
        await this.#rest(Math.min(waitMs, LONGEST_REST_MS));
      } catch (error) {
        if (!failing) this.#context.log.warn({ queue: this.#queue, err: error }, "cannot queue work yet");
        // A single failure may be a deadlock or a restart, which the next try gets past.
        if (failing) this.#context.presence.reportQueue(this.#queue, queueFailure(error));
        failing = true;
        await sleep(RETRY_MS);
      }
    }
  }

  #rest(ms: number): Promise<void> {
    if (this.#woken) return Promise.resolve();
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.ceil(ms));
      this.#interrupt = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  /** Returns how long nothing more can be queued, unless something happens. */
  async #feed(): Promise<number> {
    const { taken, waitMs } = await this.#context.db.system((tx) => this.#takeDueSteps(tx), { lossy: true });
    if (taken.length === 0) return waitMs;
    const jobs = new Map<string, string[]>();
    for (const step of taken) jobs.set(step.job_id, [...(jobs.get(step.job_id) ?? []), step.id]);
    try {
      const queue = await openQueue(this.#context, this.#queue);
      // Not `addBulk`: on Postgres each call makes two temporary tables, which costs more than adding these few singly.
      await withTimeout(
        Promise.all([...jobs].map(([jobId, ids]) => queue.add(this.#stage.kind, { step_ids: ids }, { jobId }))),
      );
    } catch (error) {
      this.#context.presence.reportQueue(this.#queue, queueFailure(error));
      await this.#context.db.system((tx) => unqueue(tx, this.#queue, [...jobs.keys()]));
      throw error;
    }
    this.#context.presence.clearQueueFailure(this.#queue);
    // The jobs wake this again when they start.
    return waitMs;
  }

  async #takeDueSteps(tx: Tx): Promise<{ taken: QueuedStep[]; waitMs: number }> {
    const { concurrency, laneConcurrency = Number.POSITIVE_INFINITY, backgroundPriority } = this.#stage;
    // Without the lock, two processes would each count a lane as free, and both queue a job for it.
    if (this.#stage.laneConcurrency !== undefined) await tx.lock(`queue ${this.#queue}`);
    const jobs = await findLiveJobs(tx, this.#queue);
    if (jobs.length > 0) this.#sawWork();
    const queued = jobs.filter((job) => job.state === "queued").length;
    this.hasQueuedJobs = queued > 0;
    const room = Math.ceil(concurrency / 2) - queued;
    if (room <= 0) return { taken: [], waitMs: Number.POSITIVE_INFINITY };
    const busy = new Map<string, number>();
    for (const { lane } of jobs) busy.set(lane, (busy.get(lane) ?? 0) + 1);

    const reused = performance.now() < this.#lanesGoodUntil;
    if (!reused) await this.#searchLanes(tx);
    const chosen = new Set<Lane>();
    let waitMs = reused ? this.#lanesGoodUntil - performance.now() : Number.POSITIVE_INFINITY;
    const pressing = new Set<string>();
    let backgroundRoom = Math.ceil(concurrency / 2) - jobs.filter((job) => job.priority === backgroundPriority).length;
    for (const lane of this.#lanes) {
      // Lanes come in order of priority, so a lane's other work has been seen before its background work.
      const isBackground = lane.priority === backgroundPriority;
      if (!isBackground && lane.wait_ms < DUE_SOON_MS) pressing.add(lane.lane);
      const mostJobs = !isBackground ? laneConcurrency : backgroundRoom > 0 && !pressing.has(lane.lane) ? 1 : 0;
      if (lane.wait_ms > 0) waitMs = Math.min(waitMs, lane.wait_ms);
      else if (chosen.size < room && (busy.get(lane.lane) ?? 0) < mostJobs) {
        if (isBackground) backgroundRoom--;
        busy.set(lane.lane, (busy.get(lane.lane) ?? 0) + 1);
        chosen.add(lane);
        this.#turns.served(lane);
      }
    }
    this.#lanes = this.#lanes.filter((lane) => !chosen.has(lane));
    if (this.#lanes.every((lane) => lane.wait_ms > 0)) this.#lanesGoodUntil = 0;
    if (chosen.size > 0) this.#sawWork();
    const taken = chosen.size > 0 ? await queueDueSteps(tx, this.#queue, [...chosen], this.#stage.batchSize) : [];
    this.hasQueuedJobs ||= taken.length > 0;
    // Due steps that could not be taken are locked by a transaction that is about to end.
    return { taken, waitMs: chosen.size > 0 && taken.length === 0 ? Math.min(waitMs, 50) : waitMs };
  }

  async #searchLanes(tx: Tx): Promise<void> {
    const started = performance.now();
    this.#lanes = this.#turns.order(await findLanes(tx, this.#stage.kind, this.#queue));
    const took = performance.now() - started;
    const costly = took > COSTLY_SEARCH_MS && this.#lanes.length > 500;
    this.#lanesGoodUntil = costly ? performance.now() + 10 * took : 0;
  }
}
