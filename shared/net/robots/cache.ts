import { setTimeout as sleep } from "node:timers/promises";
import type { SQL } from "drizzle-orm";
import { and, eq, getTableColumns, gt, inArray, isNotNull, isNull, lt, lte, or, sql } from "drizzle-orm";
import type { LarderError } from "../../base/errors/larder-error.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { storableJson } from "../../base/text/storable.ts";
import { pacedHost } from "../../base/urls/host-patterns.ts";
import { type Context, perContext } from "../../platform/context/context.ts";
import { notify } from "../../platform/db/listener.ts";
import type { RobotsFileRow } from "../../platform/db/schema/hosts.ts";
import { robots_files } from "../../platform/db/schema/hosts.ts";
import { excluded, fromNow, msUntil, NOW, one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type Loaded, Memo } from "../hosts/memo.ts";
import { HostHeld } from "../hosts/pauses.ts";
import { type Download, downloadRobots } from "./download.ts";
import type { RobotsRules } from "./rules.ts";
import { productToken, readRobots } from "./rules.ts";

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

const COLUMNS = {
  ...getTableColumns(robots_files),
  good_for_ms: msUntil(robots_files.expires_at),
  failing_for_ms: sql<number | null>`-${msUntil(robots_files.failing_since, NOW)}`,
};
const PRIMARY_KEY = [robots_files.origin, robots_files.token];

type Key = Pick<RobotsFileRow, "origin" | "token">;

function hasKey({ origin, token }: Key): SQL | undefined {
  return and(eq(robots_files.origin, origin), eq(robots_files.token, token));
}

/** By origin. One process reads each robots.txt, and the others get it from Postgres. */
export const robotsOf = perContext((context) => new Memo(context, TOPIC, (origin) => load(context, origin)));

/** Has every process read the host's robots.txt again when it is next needed. */
export async function forgetRobots(tx: Tx, host: string): Promise<void> {
  await tx.delete(robots_files).where(inArray(robots_files.origin, [`http://${host}`, `https://${host}`]));
  await notify(tx, [TOPIC]);
}

async function load(context: Context, origin: string): Promise<Loaded<Robots>> {
  const key = { origin, token: productToken(context.config.fetch.userAgent).toLowerCase() };
  for (let waitMs = 20; ; waitMs = Math.min(waitMs * 2, 1000)) {
    const found = await context.db.system((tx) => findOrClaim(tx, key, context.config.services.leaseMs), {
      lossy: true,
    });
    if (found !== "being read") return describe(found.claimed ? await read(context, key, found.row) : found.row);
    await sleep(waitMs);
  }
}

async function findOrClaim(tx: Tx, key: Key, leaseMs: number): Promise<{ row: Row; claimed: boolean } | "being read"> {
  const { expires_at, reading_until } = robots_files;
  const [fresh] = await tx
    .select(COLUMNS)
    .from(robots_files)
    .where(and(hasKey(key), gt(expires_at, NOW)));
  if (fresh) return { row: fresh, claimed: false };
  const [row] = await tx
    .insert(robots_files)
    .values({ ...key, expires_at: "epoch", reading_until: fromNow(leaseMs) })
    .onConflictDoUpdate({
      target: PRIMARY_KEY,
      set: { reading_until: excluded(reading_until) },
      setWhere: and(lte(expires_at, NOW), or(isNull(reading_until), lt(reading_until, NOW))),
    })
    .returning(COLUMNS);
  return row ? { row, claimed: true } : "being read";
}

async function read(context: Context, key: Key, before: Row): Promise<Row> {
  const { leaseMs } = context.config.services;
  const claimFor = (ms: number | null): Promise<unknown> =>
    context.db
      .system((tx) =>
        tx
          .update(robots_files)
          .set({ reading_until: ms === null ? null : fromNow(ms) })
          .where(and(hasKey(key), isNotNull(robots_files.reading_until))),
      )
      // The claim then lapses by itself.
      .catch(() => undefined);
  const renewal = setInterval(() => void claimFor(leaseMs), leaseMs / 4);
  try {
    const download = storableJson(await downloadRobots(context, key.origin));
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
  const result = {
    rules: failed ? null : download.rules,
    failure: failed ? download.failure : null,
    failures,
    answered,
    failing_since: failed ? NOW : null,
    expires_at: fromNow(failed ? Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), longestMs, cacheMs) : cacheMs),
    reading_until: null,
  };
  return one(
    tx
      .insert(robots_files)
      .values({ origin: before.origin, token: before.token, ...result })
      .onConflictDoUpdate({ target: PRIMARY_KEY, set: failures > 1 ? { ...result, failing_since: undefined } : result })
      .returning(COLUMNS),
  );
}

function describe({ origin, rules, failure, ...row }: Row): Loaded<Robots> {
  const goodForMs = row.good_for_ms;
  if (!failure) return { value: { rules: readRobots(rules ?? { lines: [] }, row.token) }, goodForMs };
  const hopeless = row.answered ? (row.failing_for_ms ?? 0) > DAY_MS : row.failures >= TRIES_FOR_SILENT_ORIGIN;
  const nextTry = performance.now() + goodForMs;
  const refusal = (): LarderError =>
    hopeless
      ? new GiveUp(failure.code, failure.message)
      : new HostHeld(pacedHost(new URL(origin)), failure, Math.max(nextTry - performance.now(), 1), false);
  return { value: { refusal }, goodForMs };
}
