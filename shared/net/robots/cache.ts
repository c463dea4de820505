import { setTimeout as sleep } from "node:timers/promises";
import type { LarderError } from "../../base/errors/larder-error.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { storableJson } from "../../base/text/storable.ts";
import { pacedHost } from "../../base/urls/host-patterns.ts";
import { type Context, perContext } from "../../platform/context/context.ts";
import { notify } from "../../platform/db/listener.ts";
import type { RobotsFileRow } from "../../platform/db/schema/hosts.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type Loaded, Memo } from "../hosts/memo.ts";
import { HostHeld } from "../hosts/pauses.ts";
import { type Download, downloadRobots } from "./download.ts";
import { productToken, type RobotsRules } from "./rules.ts";

/** An origin's rules, or what to throw because they cannot be read. */
export type Robots = { rules: RobotsRules } | { rules?: undefined; refusal(): LarderError };

type Row = RobotsFileRow & { good_for_ms: number; failing_for_ms: number | null };

const TOPIC = "robots";
const DAY_MS = 24 * 3600_000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 600_000;
/** An origin that has never answered is most likely a dead link: its URLs fail after about a minute, not a day. */
const TRIES_FOR_SILENT_ORIGIN = 7;
const LONGEST_RETRY_FOR_SILENT_ORIGIN_MS = 30_000;

const KEY = "origin = $1 and token = $2";
const COLUMNS = `*, 1000 * extract(epoch from expires_at - clock_timestamp()) as good_for_ms,
  1000 * extract(epoch from now() - failing_since) as failing_for_ms`;

/** By origin. One process reads each robots.txt, and the others get it from Postgres. */
export const robotsOf = perContext((context) => new Memo(context, TOPIC, (origin) => load(context, origin)));

/** Has every process read the host's robots.txt again when it is next needed. */
export async function forgetRobots(tx: Tx, host: string): Promise<void> {
  await tx.run("delete from robots_files where origin = any($1)", [[`http://${host}`, `https://${host}`]]);
  await notify(tx, [TOPIC]);
}

async function load(context: Context, origin: string): Promise<Loaded<Robots>> {
  const key: [string, string] = [origin, productToken(context.config.fetch.userAgent).toLowerCase()];
  for (let waitMs = 20; ; waitMs = Math.min(waitMs * 2, 1000)) {
    const found = await context.db.system((tx) => findOrClaim(tx, key, context.config.services.leaseMs), {
      lossy: true,
    });
    if (found !== "being read") return describe(found.claimed ? await read(context, key, found.row) : found.row);
    await sleep(waitMs);
  }
}

async function findOrClaim(
  tx: Tx,
  key: string[],
  leaseMs: number,
): Promise<{ row: Row; claimed: boolean } | "being read"> {
  const fresh = await tx.row<Row>(`select ${COLUMNS} from robots_files where ${KEY} and expires_at > now()`, key);
  if (fresh) return { row: fresh, claimed: false };
  const row = await tx.row<Row>(
    `insert into robots_files as r (origin, token, expires_at, reading_until)
     values ($1, $2, 'epoch', now() + $3 * interval '1 ms')
     on conflict (origin, token) do update set reading_until = excluded.reading_until
     where r.expires_at <= now() and (r.reading_until is null or r.reading_until < now()) returning ${COLUMNS}`,
    [...key, leaseMs],
  );
  return row ? { row, claimed: true } : "being read";
}

async function read(context: Context, key: [string, string], before: Row): Promise<Row> {
  const { leaseMs } = context.config.services;
  const claimFor = (ms: number | null): Promise<unknown> =>
    context.db
      .system((tx) =>
        tx.run(
          `update robots_files set reading_until = now() + $3 * interval '1 ms' where ${KEY} and reading_until is not null`,
          [...key, ms],
        ),
      )
      // The claim then lapses by itself.
      .catch(() => undefined);
  const renewal = setInterval(() => void claimFor(leaseMs), leaseMs / 4);
  try {
    const download = storableJson(await downloadRobots(context, ...key));
    const cacheMs = Math.min(context.config.fetch.robotsCacheMs, DAY_MS);
    return await context.db.system((tx) => save(tx, before, download, cacheMs));
  } catch (error) {
    await claimFor(null);
    throw error;
  } finally {
    clearInterval(renewal);
  }
}

async function save(tx: Tx, before: Row, download: Download, cacheMs: number): Promise<Row> {
  const failed = "failure" in download;
  // Failures count as one outage only while someone keeps asking.
  const failures = failed ? Math.min(before.good_for_ms < -DAY_MS ? 1 : before.failures + 1, 100) : 0;
  const answered = before.answered || !failed || download.answered;
  const longestMs = answered ? LONGEST_RETRY_MS : LONGEST_RETRY_FOR_SILENT_ORIGIN_MS;
  return tx.one<Row>(
    `insert into robots_files as r (origin, token, rules, failure, failures, answered, failing_since, expires_at)
     values ($1, $2, $3, $4, $5, $6, case when $5::smallint > 0 then now() end, now() + $7 * interval '1 ms')
     on conflict (origin, token) do update set rules = excluded.rules, failure = excluded.failure,
       failures = excluded.failures, answered = excluded.answered, expires_at = excluded.expires_at,
       failing_since = case when excluded.failures > 1 then r.failing_since else excluded.failing_since end,
       reading_until = null
     returning ${COLUMNS}`,
    [
      before.origin,
      before.token,
      failed ? null : JSON.stringify(download.rules),
      failed ? JSON.stringify(download.failure) : null,
      failures,
      answered,
      failed ? Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), longestMs, cacheMs) : cacheMs,
    ],
  );
}

function describe({ origin, rules, failure, ...row }: Row): Loaded<Robots> {
  const goodForMs = row.good_for_ms;
  if (!failure) return { value: { rules: rules as RobotsRules }, goodForMs };
  const hopeless = row.answered ? (row.failing_for_ms ?? 0) > DAY_MS : row.failures >= TRIES_FOR_SILENT_ORIGIN;
  const nextTry = performance.now() + goodForMs;
  const refusal = (): LarderError =>
    hopeless
      ? new GiveUp(failure.code, failure.message)
      : new HostHeld(pacedHost(new URL(origin)), failure, Math.max(nextTry - performance.now(), 1), false);
  return { value: { refusal }, goodForMs };
}
