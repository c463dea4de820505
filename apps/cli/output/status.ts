import { formatSize } from "../../../shared/base/config/units.ts";
import type { StatusView } from "../../../shared/operations/status.ts";
import { print, printFields, printTable } from "./print.ts";
import { count } from "./text.ts";

export function printStatus(status: StatusView): void {
  const { idle, items, statuses, expiring, queues, paused, stalls = [], storage, usage } = status;
  const outOf = (limit: string | number | null): string => (limit === null ? "" : ` of ${limit}`);
  printFields({
    Pipeline: stalls.length > 0 ? "stalled" : idle ? "idle" : "has work",
    Stalled: [...new Set(stalls.map(({ reason }) => reason.message))].join(" "),
    Paused: paused.map(({ model, reason }) => `${model}: ${reason.message}`).join(" "),
    Items: tally(items),
    Review: tally(statuses),
    Expiring: describeExpiring(expiring),
    Stored:
      formatSize(usage.storage_bytes) + outOf(usage.storage_limit === null ? null : formatSize(usage.storage_limit)),
    Spool: storage.spool_bytes > 0 ? `${formatSize(storage.spool_bytes)} awaits the store` : null,
    "Failed uploads": storage.failed_uploads || null,
    Database: storage.database_bytes === null ? null : formatSize(storage.database_bytes),
    "Queue prefix": status.queue_prefix,
    "Runs this month": usage.runs_this_month + outOf(usage.run_limit),
  });
  print();
  printTable(Object.entries(queues), {
    queue: ([name]) => name,
    waiting: ([, queue]) => queue.waiting,
    running: ([, queue]) => queue.running,
    "to retry": ([, queue]) => queue.delayed,
    parked: ([, queue]) => queue.parked,
    workers: ([, queue]) => queue.workers,
    "due since": ([, queue]) => queue.oldest_due_at,
  });
}

/** A server of an earlier version does not report it. */
function describeExpiring(expiring: StatusView["expiring"] | undefined): string | null {
  if (!expiring?.first_at) return null;
  const { items, first_at } = expiring;
  return `${count(items, "unreviewed item")} will lose their bytes, the first on ${first_at.slice(0, 10)}; see \`larder list --expiring\``;
}

function tally(counts: Record<string, number>): string {
  const present = Object.entries(counts).filter(([, amount]) => amount > 0);
  return present.map(([name, amount]) => `${amount} ${name}`).join(", ") || "none";
}
