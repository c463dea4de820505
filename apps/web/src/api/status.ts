import type { UseQueryResult } from "@tanstack/react-query";
import type { StatusView } from "../../../../shared/status/status.ts";
import { useApi } from "./queries.ts";

const BUSY_MS = 1000;
const IDLE_MS = 5000;

/** The app's pulse: counters that are cheap to read, and that tell the pages when to look again. */
export function useStatus(): UseQueryResult<StatusView> {
  return useApi<StatusView>("/status", { every: (status) => (isWorking(status) ? BUSY_MS : IDLE_MS) });
}

export function isWorking({ queues }: StatusView): boolean {
  return Object.values(queues).some((queue) => queue.running > 0 || (queue.waiting > 0 && queue.workers > 0));
}

export function unfinishedCount({ items }: StatusView): number {
  return items.queued + items.fetching + items.storing + items.interpreting;
}
