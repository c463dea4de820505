import { Cron } from "croner";
import { setting } from "../setting.ts";
import { parseDuration } from "../units.ts";

const LONGEST_MS = 1000 * 365 * 86_400_000;

/** Bounded, so that the date it leads to can be written down. */
function period(text: string): number {
  const ms = parseDuration(text);
  if (ms > LONGEST_MS) throw new Error("expected at most 365000d");
  return ms;
}

/** Null is never. */
function timetable(text: string): Cron | null {
  if (text.toLowerCase() === "off") return null;
  try {
    const cron = new Cron(text);
    if (cron.nextRun()) return cron;
  } catch {
    // Reported below, together with a timetable that never comes round.
  }
  throw new Error('expected a cron expression such as "0 3 * * *", or off');
}

export const retentionSettings = {
  pendingMs: setting("LARDER_RETAIN_PENDING", period, "90d", "How long an unreviewed item keeps its bytes."),
  rejectedMs: setting("LARDER_RETAIN_REJECTED", period, "14d", "How long a rejected item keeps its bytes."),
  deletedMs: setting("LARDER_RETAIN_DELETED", period, "30d", "How long a deleted item can be restored."),
  orphanGraceMs: setting("LARDER_ORPHAN_GRACE", period, "24h", "How long unreferenced bytes are left alone."),
  gcSchedule: setting("LARDER_GC_SCHEDULE", timetable, "0 3 * * *", "When collection runs: cron, local time, or off."),
  scrubSchedule: setting("LARDER_SCRUB_SCHEDULE", timetable, "0 4 * * *", "When the scrub runs, likewise."),
  scrubAfterMs: setting("LARDER_SCRUB_AFTER", period, "30d", "The scrub rehashes blobs last verified this long ago."),
  scrubForMs: setting("LARDER_SCRUB_FOR", period, "2h", "How long one scrub may go on. The next takes up the rest."),
};
