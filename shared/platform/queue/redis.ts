import type { ConnectionOptions } from "bullmq";
import type { RedisOptions } from "ioredis";
import type { Config } from "../../base/config/config.ts";
import { parseSentinelUrl } from "../../base/config/sentinel-url.ts";
import { LarderError, messageOf } from "../../base/errors/larder-error.ts";
import type { QueueContext } from "../context/context.ts";
import { perContext } from "../context/context.ts";

const PROBE_TIMEOUT_MS = 2000;

export interface RedisServer {
  mode: "standalone" | "cluster" | "sentinel";
  version: string;
  evictionPolicy: string | undefined;
}

function retryStrategy(times: number): number {
  return Math.min(times * 200, 2000);
}

/** Asks the server what it is, over a connection of its own. Throws at once, naming the cause, if it cannot. */
export async function inspectRedis(config: Config): Promise<RedisServer> {
  const { Redis } = await import("ioredis");
  const url = config.services.redisUrl ?? "";
  const sentinel = sentinelOptions(url);
  const once = {
    lazyConnect: true,
    retryStrategy: () => null,
    sentinelRetryStrategy: () => null,
    maxRetriesPerRequest: 0,
  };
  const options = { ...once, connectTimeout: PROBE_TIMEOUT_MS, commandTimeout: PROBE_TIMEOUT_MS };
  const redis = sentinel ? new Redis({ ...sentinel, ...options }) : new Redis(url, options);
  let cause: unknown;
  redis.on("error", (error) => {
    cause ??= error;
  });
  try {
    await redis.connect();
    const info = await redis.info();
    const fact = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, "m").exec(info)?.[1];
    if (fact("redis_mode") === "sentinel") {
      throw new LarderError(
        "QUEUE_UNAVAILABLE",
        "REDIS_URL names a Sentinel. Write it as redis+sentinel://HOST:PORT/MASTER_NAME.",
        { status: 503 },
      );
    }
    const mode = sentinel ? "sentinel" : fact("cluster_enabled") === "1" ? "cluster" : "standalone";
    return { mode, version: fact("redis_version") ?? "", evictionPolicy: fact("maxmemory_policy") };
  } catch (error) {
    if (error instanceof LarderError) throw error;
    const said = messageOf(cause ?? error);
    const remedy = /NOAUTH|WRONGPASS|NOPERM/.test(said)
      ? "Check the user and password in REDIS_URL."
      : "Start it, or check REDIS_URL.";
    throw new LarderError("QUEUE_UNAVAILABLE", `Redis cannot be used (${said}). ${remedy}`, {
      status: 503,
      cause: error,
    });
  } finally {
    redis.disconnect();
  }
}

const knownServers = perContext((_context: QueueContext): { asking?: Promise<RedisServer> | undefined } => ({}));

/** Asked once in a process, or again until it has answered. */
function serverOf(context: QueueContext): Promise<RedisServer> {
  const known = knownServers(context);
  known.asking ??= inspectRedis(context.config).catch((error) => {
    known.asking = undefined;
    throw error;
  });
  return known.asking;
}

/** BullMQ's `prefix`. In a cluster it has a hash tag, since a script's keys must all lie in one slot. */
export async function queuePrefix(context: QueueContext): Promise<string> {
  const prefix = context.config.services.queuePrefix ?? `larder-${context.installationId.slice(0, 8)}`;
  return (await serverOf(context)).mode === "cluster" && !/\{.+\}/.test(prefix) ? `{${prefix}}` : prefix;
}

export async function redisQueueOptions(
  context: QueueContext,
): Promise<{ connection: ConnectionOptions; prefix: string }> {
  const prefix = await queuePrefix(context);
  if ((await serverOf(context)).mode === "cluster") return { prefix, connection: await clusterOf(context) };
  const url = context.config.services.redisUrl ?? "";
  return { prefix, connection: { ...(sentinelOptions(url) ?? { url }), retryStrategy } as ConnectionOptions };
}

const clusterOf = perContext(async (context: QueueContext): Promise<ConnectionOptions> => {
  const { Cluster } = await import("ioredis");
  const { hostname, port, username, password, protocol } = new URL(context.config.services.redisUrl ?? "");
  const host = hostname.replace(/^\[|\]$/g, "");
  const cluster = new Cluster([{ host, port: Number(port || 6379) }], {
    clusterRetryStrategy: retryStrategy,
    // A node's certificate is for its name, not for the address that the name resolves to.
    dnsLookup: (name, done) => done(null, name),
    redisOptions: {
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
      tls: protocol === "rediss:" ? {} : undefined,
      maxRetriesPerRequest: null,
    },
  });
  // Each queue logs the errors that it meets.
  cluster.setMaxListeners(0).on("error", () => {});
  context.onClose(() => cluster.disconnect());
  return cluster as ConnectionOptions;
});

function sentinelOptions(url: string): RedisOptions | undefined {
  if (!/^rediss?\+sentinel:/i.test(url)) return undefined;
  const { tls, ...address } = parseSentinelUrl(url);
  const secure = tls && { tls: {}, sentinelTLS: {}, enableTLSForSentinelMode: true };
  return { ...address, ...secure, failoverDetector: true, sentinelRetryStrategy: retryStrategy };
}
