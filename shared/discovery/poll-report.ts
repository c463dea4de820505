import type { PollReport } from "../platform/db/json/poll-report.ts";

const MAX_WARNINGS = 20;

export function emptyReport(startedAt: string): PollReport {
  return {
    started_at: startedAt,
    documents: 0,
    unchanged: 0,
    failed: 0,
    entries: 0,
    new_items: 0,
    changed: 0,
    filtered: 0,
    without_url: 0,
    deferred: 0,
    warnings: [],
  };
}

export function warn(report: PollReport, warning: string): void {
  if (report.warnings.length < MAX_WARNINGS && !report.warnings.includes(warning)) report.warnings.push(warning);
}
