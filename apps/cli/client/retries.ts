import { setTimeout as sleep } from "node:timers/promises";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";

const OUTAGE_MS = 60_000;

/** Rides out a restart of the API or of Postgres, and a rate limit. Only for a request that is safe to repeat. */
export async function withRetries<T>(request: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  const deadline = Date.now() + OUTAGE_MS;
  for (;;) {
    signal?.throwIfAborted();
    try {
      return await request();
    } catch (error) {
      if (!(error instanceof LarderError) || ![429, 502, 503].includes(error.status)) throw error;
      const pause = error.retryAfterMs ?? 500;
      if (Date.now() + pause > deadline) throw error;
      await sleep(pause, undefined, { signal });
    }
  }
}

/** A few requests at a time; the results keep the order of `values`. */
export async function eachAtOnce<T, R>(values: T[], width: number, work: (value: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  const queue = values.entries();
  let failed = false;
  async function lane(): Promise<void> {
    for (const [index, value] of queue) {
      if (failed) return;
      results[index] = await work(value).catch((error: unknown) => {
        failed = true;
        throw error;
      });
    }
  }
  await Promise.all(Array.from({ length: width }, lane));
  return results;
}
