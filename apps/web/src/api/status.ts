import type { UseQueryResult } from "@tanstack/react-query";
import type { StatusView } from "../../../../shared/operations/status.ts";
import { useApi } from "./queries.ts";

const BUSY_MS = 1000;
const IDLE_MS = 5000;
/** Work that has not moved for this long is waiting for something, such as a paused host. */
const STILL_MS = 15_000;

let last = { queues: "", changedAt: 0 };

/** The app's pulse: counters that are cheap to read, and that tell the pages when to look again. */
export function useStatus(): UseQueryResult<StatusView> {
  return useApi("/status", { every: pauseAfter });
}

function pauseAfter(status: StatusView): number {
  const queues = JSON.stringify(status.queues);
  if (queues !== last.queues) last = { queues, changedAt: Date.now() };
  return status.idle || Date.now() - last.changedAt > STILL_MS ? IDLE_MS : BUSY_MS;
}

export function unfinishedCount({ items }: StatusView): number {
  return items.queued + items.fetching + items.storing + items.interpreting;
}
