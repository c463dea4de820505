import { setTimeout as sleep } from "node:timers/promises";

/** How long a fault waits for work to be in its way, before it strikes anyway. */
const AIM_MS = 4000;

const aPart = (random, parts) => ({ part: random.pick(parts) });
const aWorker = (random, parts) => ({ part: random.pick(parts.filter((part) => part !== "api")) });

function storeFault(fault) {
  return {
    hits: "store",
    shape: "services",
    async strike({ services }, { forMs }) {
      const before = services.store.requests.at(-1);
      services.store.fail(fault);
      await sleep(forMs);
      await briefly(() => services.store.requests.at(-1) !== before);
      services.store.heal();
      return services.store.requests.at(-1) !== before;
    },
  };
}

function outsideFault(party, fault) {
  return {
    hits: party,
    async strike({ outside }, { forMs }) {
      const broken = outside.fail(party, fault);
      await sleep(forMs);
      await briefly(() => broken.requests > 0);
      broken.heal();
      return broken.requests > 0;
    },
  };
}

async function briefly(condition) {
  for (const deadline = Date.now() + AIM_MS; Date.now() < deadline; await sleep(15)) if (await condition()) return true;
  return false;
}

function untilBusy({ larder }, part) {
  return part === "api" || briefly(() => larder.hasStep("running", larder.workersOf(part)));
}

/** `strike` resolves when the fault is over. It gives false if it met nothing, and is then not counted. */
export const FAULTS = {
  kill: {
    hits: "process",
    weight: 5,
    choose: aPart,
    async strike(world, { part }) {
      await untilBusy(world, part);
      return world.larder.signal(world.larder.pidOf(part), "SIGKILL");
    },
  },
  "crash-point": {
    hits: "crash point",
    weight: 4,
    choose: (random) => ({ boundary: random.pick(["commit", "queue", "spool", "store"]), skip: random.between(0, 4) }),
    async strike({ crashPoints }, { boundary, skip }) {
      crashPoints.arm(boundary, skip);
      await briefly(() => !crashPoints.isArmed(boundary));
      return !crashPoints.disarm(boundary);
    },
  },
  freeze: {
    hits: "process",
    weight: 2,
    choose: aWorker,
    async strike(world, { part, forMs }) {
      const { larder, timing } = world;
      const pid = larder.pidOf(part);
      await untilBusy(world, part);
      if (!larder.signal(pid, "SIGSTOP")) return false;
      await sleep(timing.leaseMs + timing.reconcileEveryMs + 2 * forMs);
      larder.signal(pid, "SIGCONT");
      return true;
    },
  },
  "kill-everything": {
    hits: "everything",
    async strike(world) {
      await briefly(() => world.larder.hasStep("running"));
      return world.larder.killEverything();
    },
  },
  "postgres-crash": {
    hits: "postgres",
    weight: 2,
    async strike({ larder }) {
      await briefly(() => larder.hasStep("running"));
      return larder.crashPostgres();
    },
  },
  "disk-full": {
    hits: "disk",
    async strike({ disk }, { forMs }) {
      await disk.keepFull(forMs);
      return true;
    },
  },
  "redis-flush": {
    hits: "redis",
    shape: "services",
    weight: 2,
    async strike({ services }, { forMs }) {
      // A job is in Redis for a few milliseconds, so a single flush would seldom lose one.
      for (const end = Date.now() + forMs; Date.now() < end; await sleep(3)) await services.redis.flush();
      return true;
    },
  },
  "redis-restart": {
    hits: "redis",
    shape: "services",
    async strike({ services }, { forMs }) {
      await services.redis.kill();
      await sleep(forMs);
      await services.redis.restart();
      return true;
    },
  },
  "s3-refuse": storeFault("refuse"),
  "s3-slow-down": storeFault({ status: 503, code: "SlowDown" }),
  "s3-stall": storeFault("stall"),
  "s3-drop-after-write": storeFault("drop-after-write"),
  "s3-half-body": storeFault("cut-body"),
  "origin-reset": outsideFault("origin", "reset"),
  "origin-stall": outsideFault("origin", "stall"),
  "origin-half-body": outsideFault("origin", "half_body"),
  "model-reset": outsideFault("model", "reset"),
  "model-stall": outsideFault("model", "stall"),
  "model-half-body": outsideFault("model", "half_body"),
  "webhook-reset": outsideFault("webhook", "reset"),
};
