import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { startFaultyProxy } from "../support/services/faulty-proxy.ts";
import { startRedis, startRedisCluster } from "../support/services/redis.ts";
import { s3Environment } from "../support/services/s3.ts";
import { openCrashPoints } from "./crash-points.ts";
import { deploy } from "./deployment.ts";
import { mountDisk, OWN_MOUNTS } from "./disk.ts";
import { startOutside } from "./outside.ts";

/** "short" brings every wait down, so that hundreds of faults take minutes. "default" changes none. */
export const TIMINGS = {
  short: {
    leaseMs: 5000,
    reconcileEveryMs: 1000,
    stuckAfterMs: 180_000,
    env: {
      LARDER_LEASE: "5s",
      LARDER_RECONCILE_EVERY: "1s",
      LARDER_UPLOAD_BACKOFF: "200ms,400ms,800ms",
      LARDER_FETCH_BACKOFF: "250ms,500ms,1s,2s,4s,8s",
      LARDER_WEBHOOK_BACKOFF: "250ms,500ms,1s,2s,4s,8s,16s",
      LARDER_HEADERS_TIMEOUT: "5s",
      LARDER_S3_TIMEOUT: "5s",
      LARDER_MODEL_TIMEOUT: "5s",
      LARDER_MODEL_PAUSE: "1s",
      LARDER_GC_SCHEDULE: "*/30 * * * * *",
    },
  },
  default: { leaseMs: 20_000, reconcileEveryMs: 30_000, stuckAfterMs: 400_000, env: {} },
};

const SETTINGS = {
  LARDER_ALLOW_PRIVATE: "127.0.0.0/8",
  LARDER_RATE_LIMIT: "0",
  LARDER_RETAIN_REJECTED: "0",
  LARDER_ORPHAN_GRACE: "2s",
};

/** Starts Larder and everything around it, and stops it all again however `use` ends. */
export async function withWorld({ shape, timing, items, sabotage, s3, folder, pgbouncer, redisCluster }, use) {
  const closers = [];
  const open = (thing, close) => {
    closers.push(() => thing[close]());
    return thing;
  };
  try {
    const token = randomUUID();
    const dataDirs = (shape === "services" ? ["first", "second"] : ["only"]).map((name) => join(folder, name));
    const megabytes = 32 + Math.ceil(items / 100);
    const disks = process.env[OWN_MOUNTS] ? dataDirs.map((each) => open(mountDisk(each, megabytes), "unmount")) : [];
    const outside = open(await startOutside(), "close");
    const crashPoints = openCrashPoints(join(folder, "crash-points"));
    const services = shape === "services" && {
      redis: open(await (redisCluster ? startRedisCluster() : startRedis()), "stop"),
      store: open(await startFaultyProxy(s3.endpoint), "stop"),
    };
    const env = {
      ...SETTINGS,
      ...TIMINGS[timing].env,
      ...crashPoints.env,
      ...(services && { REDIS_URL: services.redis.url, ...s3Environment({ ...s3, endpoint: services.store.url }) }),
      CHAOS_SABOTAGE: sabotage,
      LARDER_ADMIN_TOKEN: token,
      LARDER_SECRET_KEY: randomUUID(),
      OPENAI_BASE_URL: outside.modelUrl,
    };
    const larder = open(await deploy({ shape, folder, dataDirs, env, pgbouncer }), "stop");
    const disk = { keepFull: (forMs) => Promise.all(disks.map((each) => each.keepFull(forMs))) };
    return await use({
      larder,
      outside,
      services,
      disk,
      crashPoints,
      dataDirs,
      folder,
      token,
      timing: TIMINGS[timing],
    });
  } finally {
    for (const close of closers.reverse()) await close();
  }
}
