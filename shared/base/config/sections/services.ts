import { parseSentinelUrl } from "../sentinel-url.ts";
import { integer, optional, positive, secret, setting, text, urlWith } from "../setting.ts";
import { parseDuration, parseTimeout } from "../units.ts";

/** Two for queries, one for notifications, and two for queues that are kept in Postgres. */
export const FEWEST_CONNECTIONS = 5;

function redisUrl(value: string): string {
  if (!/^rediss?\+sentinel:/i.test(value)) return urlWith("redis", "rediss")(value);
  parseSentinelUrl(value);
  return value;
}

function word(value: string): string {
  if (/^[!-~]{1,100}$/.test(value)) return value;
  throw new Error("expected up to 100 ASCII characters, with no spaces");
}

export const serviceSettings = {
  databaseUrl: secret(optional("DATABASE_URL", urlWith("postgres", "postgresql"), "Postgres 15+. Unset: embedded.")),
  postgresBin: optional(
    "LARDER_POSTGRES_BIN",
    text,
    "The folder of Postgres 18's programs, for the embedded database. Unset: those installed with Larder.",
  ),
  databasePool: setting("LARDER_DATABASE_POOL", integer(2, 200), "8", "Postgres connections for each process."),
  databaseConnections: optional(
    "LARDER_DATABASE_CONNECTIONS",
    integer(FEWEST_CONNECTIONS),
    "The most Postgres connections that one `up` (20 or more), `serve` or `worker` opens. Unset: 20 for `up` behind a pooler, else no limit.",
  ),
  sslMode: optional("PGSSLMODE", text, "The `sslmode` of a DATABASE_URL that has none. Unset: prefer."),
  redisUrl: secret(
    optional("REDIS_URL", redisUrl, "Redis for the queues: a server, a cluster's node, or Sentinels. Unset: Postgres."),
  ),
  queuePrefix: optional("LARDER_QUEUE_PREFIX", word, "BullMQ's `prefix` in Redis. Unset: made from the database's id."),
  reconcileEveryMs: setting(
    "LARDER_RECONCILE_EVERY",
    parseTimeout,
    "30s",
    "Between the reconciler's passes. It looks for lost work three times as often.",
  ),
  leaseMs: setting("LARDER_LEASE", parseTimeout, "20s", "How long a silent worker keeps its claim on a step."),
  nodeTimeoutMs: setting(
    "LARDER_NODE_TIMEOUT",
    positive(parseDuration),
    "10m",
    "A data folder silent for this long counts as lost.",
  ),
};
