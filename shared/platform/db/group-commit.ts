import { setTimeout as sleep } from "node:timers/promises";
import { isDatabaseOutage } from "./database.ts";

const MAX_GROUP = 128;

interface Waiter<Entry, Result> {
  entry: Entry;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Lets concurrent callers share a transaction. An entry is committed at once when nothing is in flight for its key, so a
 * lone one never waits; the rest go together next. `commit` returns a result for each entry, in order. If a group
 * fails, its entries are tried alone, so that one bad entry fails alone.
 *
 * A transaction costs far more than a row in it. So while entries overlap, groups start at least `busyGapMs` apart.
 */
export function groupCommit<Entry, Result>(
  commit: (key: string, entries: Entry[]) => Promise<Result[]>,
  busyGapMs = 0,
): (key: string, entry: Entry) => Promise<Result> {
  const waitingByKey = new Map<string, Waiter<Entry, Result>[]>();

  async function flush(key: string, group: Waiter<Entry, Result>[]): Promise<void> {
    try {
      const results = await commit(
        key,
        group.map((waiter) => waiter.entry),
      );
      for (const [at, waiter] of group.entries()) waiter.resolve(results[at] as Result);
    } catch (error) {
      if (group.length === 1 || isDatabaseOutage(error)) for (const waiter of group) waiter.reject(error);
      else for (const waiter of group) await flush(key, [waiter]);
    }
  }

  async function drain(key: string, waiting: Waiter<Entry, Result>[]): Promise<void> {
    while (waiting.length > 0) {
      const group = waiting.splice(0, MAX_GROUP);
      const nextAt = performance.now() + busyGapMs;
      await flush(key, group);
      const restMs = nextAt - performance.now();
      if (restMs > 0 && group.length + waiting.length > 1 && waiting.length < MAX_GROUP) await sleep(restMs);
    }
    waitingByKey.delete(key);
  }

  return (key, entry) =>
    new Promise((resolve, reject) => {
      const waiting = waitingByKey.get(key) ?? [];
      waiting.push({ entry, resolve, reject });
      if (waitingByKey.has(key)) return;
      waitingByKey.set(key, waiting);
      setImmediate(drain, key, waiting);
    });
}
