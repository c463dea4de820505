import { setTimeout as sleep } from "node:timers/promises";

/** Waits until the condition gives something truthy, and returns it. `what` may be a function that describes the wait. */
export async function until(condition, what = String(condition), timeoutMs = 60_000) {
  const deadline = Date.now() + timeoutMs;
  for (let pauseMs = 25; ; pauseMs = Math.min(pauseMs * 1.5, 250)) {
    const result = await condition();
    if (result) return result;
    if (Date.now() > deadline)
      throw new Error(`Gave up waiting for ${typeof what === "function" ? await what() : what}`);
    await sleep(pauseMs);
  }
}
