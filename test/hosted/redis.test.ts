import { Queue } from "bullmq";
import { Cluster } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { redisInstalled, startRedisCluster, startRedisSentinel } from "../support/services/redis.ts";
import { describeWith } from "../support/shared-services.ts";
import { until } from "../support/until.ts";

async function larderOn(redis, env = {}) {
  const larder = await startLarder({ env: { REDIS_URL: redis.url, LARDER_RECONCILE_EVERY: "500ms", ...env } });
  onTestFinished(() => larder.stop().finally(() => redis.stop()));
  return larder;
}

describeWith({ "redis-server": redisInstalled() }, "on a provider's Redis", () => {
  test("a cluster is recognised from one node, and the prefix that status shows reaches the queues", async () => {
    const redis = await startRedisCluster();
    const larder = await larderOn(redis, { LARDER_QUEUE_PREFIX: "pantry" });
    expect((await larder.ingestFile("Across three nodes.")).stage).toBe("ready");
    expect((await fetch(`${larder.url}/readyz`)).status).toBe(200);

    const prefix = (await larder.get("/status")).queue_prefix;
    const connection = new Cluster([{ host: "127.0.0.1", port: redis.port }]);
    onTestFinished(() => connection.disconnect());
    const queue = new Queue("interpret", { connection, prefix });
    expect(prefix).toBe("{pantry}");
    await until(async () => (await queue.getCompletedCount()) === 1);
  });

  test("work goes on after Sentinel has replaced a master that died", async () => {
    const redis = await startRedisSentinel();
    const larder = await larderOn(redis);
    expect((await larder.ingestFile("Before the failover.")).stage).toBe("ready");
    await redis.master.kill();
    expect((await larder.ingestFile("After the failover.")).stage).toBe("ready");
    await until(async () => (await fetch(`${larder.url}/readyz`)).ok);
  });
});
