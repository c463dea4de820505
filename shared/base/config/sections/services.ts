import { integer, optional, positive, secret, setting, text, urlWith } from "../setting.ts";
import { parseDuration, parseTimeout } from "../units.ts";

export const serviceSettings = {
  databaseUrl: secret(optional("DATABASE_URL", urlWith("postgres", "postgresql"), "Postgres 15+. Unset: embedded.")),
  postgresBin: optional(
    "LARDER_POSTGRES_BIN",
    text,
    "The folder of Postgres 18's programs, for the embedded database. Unset: those installed with Larder.",
  ),
  databasePool: setting("LARDER_DATABASE_POOL", integer(2, 200), "8", "Postgres connections for each process."),
  redisUrl: secret(optional("REDIS_URL", urlWith("redis", "rediss"), "Redis for the queues. Unset: Postgres.")),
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
