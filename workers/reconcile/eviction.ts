import type { Context } from "../../shared/platform/context/context.ts";
import { inspectRedis } from "../../shared/platform/queue/redis.ts";

/** Evicted jobs are made again, but only at the reconciler's pace. */
export async function warnOfEviction({ config, log }: Context): Promise<void> {
  if (config.services.redisUrl === undefined) return;
  try {
    const policy = (await inspectRedis(config)).evictionPolicy;
    if (policy && policy !== "noeviction") {
      log.warn({ policy }, "Redis may evict jobs, which delays work: set its maxmemory-policy to noeviction");
    }
  } catch (error) {
    log.warn({ err: error }, "cannot reach Redis; work is accepted, and waits until it is back");
  }
}
