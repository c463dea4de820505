import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { GiveUp, Postpone, Retry } from "../../shared/base/errors/step-errors.ts";
import { newId } from "../../shared/platform/db/ids.ts";
import { openQueue } from "../../shared/platform/queue/bullmq.ts";
import { PRIORITY } from "../../shared/platform/queue/catalogue.ts";
import { eachStep } from "../../shared/platform/queue/definition.ts";
import { holdLane, releaseLane } from "../../shared/platform/queue/lane-holds.ts";
import { recordSteps } from "../../shared/platform/queue/record-steps.ts";
import { MAX_CRASHES } from "../../shared/platform/queue/stage-runner.ts";
import { startWorkers } from "../../shared/platform/queue/start-workers.ts";
import { ClaimLost, finishStep } from "../../shared/platform/queue/step.ts";
import { startLarder } from "../support/larder.ts";
import { redisInstalled, startRedis } from "../support/services/redis.ts";
import { describeShapes, describeWith } from "../support/shared-services.ts";
import { until } from "../support/until.ts";

const QUICK = { LARDER_RECONCILE_EVERY: "200ms" };

function gate() {
  let open = null;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

// These drive the step runner with a stage of their own, on the queue of a worker that is not started.
describeShapes("steps", (shape) => {
  let larder = null;
  let workers = [];
  let failures = [];
  beforeAll(async () => {
    larder = await startLarder({ shape, env: QUICK, workers: ["reconcile"] });
  });
  afterEach(async () => {
    await Promise.all(workers.map((worker) => worker.stop()));
    await larder.sql("delete from steps");
    [workers, failures] = [[], []];
  });
  afterAll(() => larder.stop());

  const finish = (step) => finishStep(larder.context, step, async () => {});
  async function work(handle, options = {}) {
    const fail = async (_tx, _step, reason) => void failures.push(reason.code);
    const stage = {
      kind: "thumbnail",
      concurrency: 1,
      batchSize: 1,
      backoffMs: [10, 10],
      run: eachStep(handle),
      fail,
      ...options,
    };
    workers.push(await startWorkers(larder.context, [async () => ({ stages: [stage] })]));
  }
  async function ask(count, step = {}, tenantId = larder.tenantId, whenRunning = undefined) {
    const steps = Array.from({ length: count }, () => ({ kind: "thumbnail", subjectId: newId(), ...step }));
    await larder.context.db.tenant(tenantId, (tx) => recordSteps(tx, steps, whenRunning));
    return steps[0].subjectId;
  }

  test("postponing spends no attempt, retrying does, and a step that failed can run again", async () => {
    const script = [
      new Postpone("WAIT", "", 5),
      new Retry("ONE", ""),
      new Error("two"),
      new Retry("THREE", ""),
      new GiveUp("NEVER", ""),
    ];
    const attempts = [];
    await work(async (step) => {
      attempts.push(step.attempts);
      throw script.shift();
    });
    const subjectId = await ask(1);
    await larder.idle();
    await ask(1, { subjectId });
    await larder.idle();
    expect([attempts, failures]).toEqual([
      [1, 1, 2, 3, 1],
      ["THREE", "NEVER"],
    ]);
  });

  test("a step that was marked as queued but never reached the queue is found", async () => {
    await ask(1);
    await larder.sql("update steps set state = 'queued', job_id = gen_random_uuid(), seen_at = now()");
    await work(finish);
    await larder.idle();
  });

  test("a step whose wake-up was missed is found", async () => {
    await ask(1, { lane: "unheard" });
    await larder.sql("update steps set state = 'parked'");
    await work(finish);
    await ask(1);
    await until(async () => (await larder.sql("select from steps")).length === 1);
    await larder.sql("update steps set state = 'waiting'");
    await until(async () => (await larder.sql("select from steps")).length === 0);
  });

  test("a worker that lost its claim commits nothing, and the step is done once", async () => {
    const [started, thaw] = [gate(), gate()];
    const outcomes = [];
    await work(
      async (step) => {
        if (step.crashes === 0) {
          started.open();
          await thaw.opened;
        }
        outcomes.push(
          await finish(step).then(
            () => "committed",
            (error) => error instanceof ClaimLost && "refused",
          ),
        );
      },
      { concurrency: 2 },
    );
    await ask(1);
    await started.opened;
    await until(
      async () =>
        (await larder.sql("update steps set seen_at = now() - interval '1h' where crashes = 0 returning id")).length ===
        0,
    );
    await larder.idle();
    thaw.open();
    await until(() => outcomes.length === 2);
    expect(outcomes.sort()).toEqual(["committed", "refused"]);
  });

  test("a step that keeps killing its worker fails with that cause, untried", async () => {
    await ask(1);
    await larder.sql(
      "update steps set state = 'running', job_id = gen_random_uuid(), seen_at = now() - interval '1h', attempts = 1, crashes = $1",
      [MAX_CRASHES - 1],
    );
    await work(() => Promise.reject(new GiveUp("TRIED", "")));
    await larder.idle();
    expect(failures).toEqual(["WORKER_CRASHED"]);
  });

  test("a backlog stays in Postgres, finished jobs are trimmed, and urgent work and other tenants go ahead of it", async () => {
    const other = await larder.newTenant();
    const go = gate();
    const order = [];
    await ask(5000, { priority: PRIORITY.bulk, lane: "backlog" });
    await work(async (step) => {
      await go.opened;
      order.push(step.lane);
      await finish(step);
    });
    const queue = await openQueue(larder.context, "thumbnail");
    await until(async () => (await queue.getWaitingCount()) > 0);
    expect(await queue.getWaitingCount()).toBeLessThan(3);
    await ask(1, { lane: "urgent" });
    await ask(1, { priority: PRIORITY.bulk, lane: "other tenant" }, other.tenantId);
    go.open();
    await until(() => order.length > 120);
    expect(order.slice(0, 6).filter((lane) => lane !== "backlog")).toEqual(["urgent", "other tenant"]);
    expect(await queue.getCompletedCount()).toBeLessThanOrEqual(100);
  });

  test("several workers together keep to a lane's limit of one job", async () => {
    let [running, most, done] = [0, 0, 0];
    async function handle(step) {
      most = Math.max(most, ++running);
      await larder.sql("select pg_sleep(0.005)");
      running--;
      await finish(step);
      done++;
    }
    for (let n = 0; n < 4; n++) await work(handle, { concurrency: 8, laneConcurrency: 1 });
    await ask(30, { lane: "one" });
    await until(() => done === 30);
    expect(most).toBe(1);
  });

  test("a job that Larder did not add fails, and says why", async () => {
    await work(finish);
    await ask(1);
    const queue = await openQueue(larder.context, "thumbnail");
    const { id } = await queue.add("thumbnail", { step_ids: "all" });
    await until(async () => (await queue.getJobState(id)) === "failed");
    expect((await queue.getJob(id)).failedReason).toMatch(/Larder did not add this job.*step_ids/s);
  });

  test("a held lane waits while others go on", async () => {
    const done = [];
    await larder.context.db.system((tx) => holdLane(tx, "thumbnail", "slow", 3600_000));
    await ask(1, { lane: "slow" });
    await ask(3, { lane: "quick" });
    await work((step) => finish(step).then(() => done.push(step.lane)));
    await until(() => done.length === 3);
    await larder.context.db.system((tx) => releaseLane(tx, "thumbnail", "slow"));
    await until(() => done.length === 4);
    expect(done).toEqual(["quick", "quick", "quick", "slow"]);
  });
});

test("a queue that Postgres refused when it was first opened works once Postgres accepts", async () => {
  const larder = await startLarder({ workers: [] });
  const warnings = [];
  larder.context.log.warn = (_facts, message) => warnings.push(message);
  try {
    const { item_id } = await larder.upload("Waiting for its queue.");
    await larder.sql("alter schema bullmq rename to away");
    await larder.startWorkers("interpret");
    await until(() => warnings.includes("cannot queue work yet"));
    await larder.sql("alter schema away rename to bullmq");
    await larder.untilStage(item_id, "ready");
  } finally {
    await larder.stop();
  }
});

describeWith({ "redis-server": redisInstalled() }, "when Redis fails", () => {
  test("requests are answered, readiness tells the truth, and all work resumes from an empty Redis", async () => {
    const redis = await startRedis();
    const larder = await startLarder({ env: { ...QUICK, REDIS_URL: redis.url } });
    const ready = async () => (await fetch(`${larder.url}/readyz`)).status;
    try {
      await larder.ingestFile("Before the failure.");
      await redis.kill();
      const { item_id } = await larder.upload("During the failure.");
      expect(await ready()).toBe(503);
      await redis.restart();
      await larder.untilStage(item_id, "ready");
      await until(async () => (await ready()) === 200);
      await redis.flush();
      expect((await larder.ingestFile("After a flush.")).stage).toBe("ready");
    } finally {
      await larder.stop();
      await redis.stop();
    }
  });

  test("start-up warns of a policy that evicts", async () => {
    const redis = await startRedis({ maxmemoryPolicy: "allkeys-lru" });
    const larder = await startLarder({ env: { REDIS_URL: redis.url }, workers: [] });
    const warnings = [];
    larder.context.log.warn = (_facts, message) => warnings.push(message);
    try {
      await larder.startWorkers("reconcile");
      await until(() => warnings.some((message) => message.includes("noeviction")));
    } finally {
      await larder.stop();
      await redis.stop();
    }
  });
});
