import { BaseAdapter } from "@bull-board/api/dist/queueAdapters/base.js";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { withoutPassword } from "../../../shared/base/urls/login.ts";
import { readLiveProcesses, stagesOf } from "../../../shared/operations/overview.ts";
import type { StageJob } from "../../../shared/operations/stage-jobs.ts";
import {
  countStageJobs,
  findStageJob,
  isStagePaused,
  JOB_STATES,
  listStageJobs,
  pauseStage,
  promoteStageJobs,
  retryStageJob,
} from "../../../shared/operations/stage-jobs.ts";
import type { Context } from "../../../shared/platform/context/context.ts";
import { perContext } from "../../../shared/platform/context/context.ts";
import type { StepKind } from "../../../shared/platform/queue/catalogue.ts";
import { STEP_KINDS } from "../../../shared/platform/queue/catalogue.ts";
import { releaseLane, WHOLE_STAGE } from "../../../shared/platform/queue/lane-holds.ts";

type Result<Method extends keyof BaseAdapter> = BaseAdapter[Method] extends (...args: never[]) => infer R
  ? Awaited<R>
  : never;
type QueueJob = Result<"getJobs">[number];
type Counts = Awaited<ReturnType<typeof countStageJobs>>;

/** The board asks every stage for its counts at once, and one statement answers them all. */
const countings = perContext((): { running?: Promise<Counts> | undefined } => ({}));

function refuse(): Promise<never> {
  const message =
    "Larder keeps its work in Postgres, and the board can only retry, promote, pause and resume it. Cancel or delete items in the app.";
  return Promise.reject(new LarderError("INVALID_REQUEST", message, { status: 405 }));
}

/** Shows one stage in Bull Board, for all tenants, with each step as a job. */
export class StageAdapter extends BaseAdapter {
  readonly #context: Context;
  readonly #kind: StepKind;

  constructor(context: Context, kind: StepKind) {
    super("bullmq", { allowCompletedRetries: false, description: `Each job is one ${STEP_KINDS[kind]}.` });
    this.#context = context;
    this.#kind = kind;
  }

  getName(): string {
    return this.#kind;
  }

  getStatuses(): Result<"getStatuses"> {
    return ["latest", ...JOB_STATES];
  }

  getJobStatuses(): Result<"getJobStatuses"> {
    return [...JOB_STATES];
  }

  async getJobCounts(): Promise<Result<"getJobCounts">> {
    const state = countings(this.#context);
    state.running ??= this.#context.db.system(countStageJobs).finally(() => {
      state.running = undefined;
    });
    return (await state.running)(this.#kind) as Result<"getJobCounts">;
  }

  async getJobs(states: string[], start = 0, end = start + 9): Promise<QueueJob[]> {
    const jobs: StageJob[] = [];
    for (const state of JOB_STATES.filter((each) => states.includes(each))) {
      jobs.push(
        ...(await this.#context.db.system((tx) => listStageJobs(tx, this.#kind, state, start, end - start + 1))),
      );
    }
    return jobs.map((job) => this.#present(job));
  }

  async getJob(id: string): Promise<QueueJob | undefined> {
    const job = await this.#context.db.system((tx) => findStageJob(tx, this.#kind, id));
    return job && this.#present(job);
  }

  override async getWorkers(): Promise<Result<"getWorkers">> {
    const live = await this.#context.db.system((tx) => readLiveProcesses(tx, this.#context.config));
    return live
      .filter((each) => stagesOf(each).includes(this.#kind))
      .map(({ id, name, host, pid, started_at }) => ({
        id,
        name,
        addr: `${host}, pid ${pid}`,
        age: Math.round((Date.now() - Date.parse(started_at)) / 1000),
      }));
  }

  isPaused(): Promise<boolean> {
    return this.#context.db.system((tx) => isStagePaused(tx, this.#kind));
  }

  pause(): Promise<void> {
    return this.#context.db.system((tx) => pauseStage(tx, this.#kind));
  }

  resume(): Promise<void> {
    return this.#context.db.system((tx) => releaseLane(tx, this.#kind, WHOLE_STAGE));
  }

  promoteAll(): Promise<void> {
    return this.#context.db.system((tx) => promoteStageJobs(tx, this.#kind));
  }

  #present(job: StageJob): QueueJob {
    const { id, state, reason, item_id, tenant_id, subject_id } = job;
    const about = job.about && withoutPassword(job.about);
    const why = reason ? `${reason.code}: ${reason.message}` : "";
    const timestamp = Date.parse(job.created_at);
    const delay = state === "delayed" ? Date.parse(job.due_at) - timestamp : undefined;
    const retry = (): Promise<void> => retryStageJob(this.#context, job);
    return {
      opts: { delay },
      retry,
      promote: retry,
      remove: refuse,
      getState: async () => state,
      toJSON: () => ({
        id,
        name: about ?? `${STEP_KINDS[this.#kind]} ${subject_id}`,
        data: { about, item_id, subject_id, tenant_id },
        progress: 0,
        attemptsMade: job.attempts,
        timestamp,
        delay,
        finishedOn: state === "failed" ? Date.parse(job.due_at) : null,
        failedReason: why,
        stacktrace: why ? [why] : [],
        returnvalue: null,
        opts: { delay },
      }),
    };
  }

  getJobLogs = async (): Promise<string[]> => [];
  getRedisInfo = async (): Promise<null> => null;
  getJobSchedulers = async (): Promise<never[]> => [];
  getJobSchedulersCount = async (): Promise<number> => 0;
  getGlobalConcurrency = async (): Promise<null> => null;
  getMetrics = refuse;
  clean = refuse;
  addJob = refuse;
  empty = refuse;
  obliterate = refuse;
  removeJobScheduler = refuse;
  updateJobScheduler = refuse;
  runJobSchedulerNow = refuse;
  setGlobalConcurrency = refuse;
}
