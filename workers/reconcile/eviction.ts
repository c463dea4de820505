import type { Context } from "../../shared/platform/context/context.ts";

/** Evicted jobs are made again, but only at the reconciler's pace. */
export async function warnOfEviction({ config, log }: Context): Promise<void> {
  if (config.services.redisUrl === undefined) return;
  const { Redis } = await import("ioredis");
  const redis = new Redis(config.services.redisUrl, { retryStrategy: () => null }).on("error", () => {});
  try {
    const policy = /maxmemory_policy:(\S+)/.exec(await redis.info("memory"))?.[1];
    if (policy && policy !== "noeviction") {
      log.warn({ policy }, "Redis may evict jobs, which delays work: set its maxmemory-policy to noeviction");
    }
  } catch (error) {
    log.warn({ err: error }, "cannot reach Redis; work is accepted, and waits until it is back");
  } finally {
    redis.disconnect();
  }
}
