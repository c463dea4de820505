import { Cron } from "croner";
import { parseDuration } from "../base/config/units.ts";
import { messageOf } from "../base/errors/larder-error.ts";

/** For a feed that only an outside scheduler polls. */
const MANUAL = "manual";

export interface Schedule {
  /** A duration, a cron expression or "manual". Unset: the server's default. */
  every?: string | null | undefined;
  timezone?: string | null | undefined;
}

const SHORTEST_MS = 1000;
const LONGEST_MS = 366 * 86_400_000;
const FIRST_BACKOFF_MS = 15 * 60_000;
const LONGEST_BACKOFF_MS = 86_400_000;

function isCron(every: string): boolean {
  return every.startsWith("@") || every.split(/\s+/).length >= 5;
}

export function parseInterval(text: string): number {
  const ms = parseDuration(text);
  if (ms < SHORTEST_MS || ms > LONGEST_MS) throw new Error("expected an interval from 1s to 366d");
  return ms;
}

export function checkEvery(every: string): void {
  try {
    if (every !== MANUAL && msUntilTurn({ every }, 0) === null) throw new Error("expected a time that comes");
  } catch (error) {
    throw new Error(`${messageOf(error).replace(/\.$/, "")}; a schedule reads like 30m, "0 6 * * 1-5" or manual`);
  }
}

/** The wait until the schedule's next turn; null if it has none. */
export function msUntilTurn({ every, timezone }: Schedule, defaultMs: number, now = Date.now()): number | null {
  if (!every) return defaultMs;
  if (every === MANUAL) return null;
  if (!isCron(every)) return parseInterval(every);
  const next = new Cron(every, { timezone: timezone ?? "UTC" }).nextRun(new Date(now));
  return next && next.getTime() - now;
}

/**
 * The wait after failed polls doubles each time. It starts from 15 minutes at most, so that one bad moment does not
 * cost a daily feed its day, and ends at a day.
 */
export function msAfterFailures(schedule: Schedule, defaultMs: number, failures: number): number | null {
  const turnMs = msUntilTurn(schedule, defaultMs);
  if (turnMs === null) return null;
  const startMs = Math.min(Math.max(turnMs, SHORTEST_MS), FIRST_BACKOFF_MS);
  return Math.min(startMs * 2 ** failures, LONGEST_BACKOFF_MS);
}
