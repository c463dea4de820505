import { z } from "zod";

export const pollReport = z.object({
  started_at: z.iso.datetime(),
  documents: z.int().describe("Feeds, sitemaps and pages that answered."),
  unchanged: z.int().describe("Those of them that answered 304."),
  failed: z.int().describe("Those that could not be read. The first few are named in `warnings`."),
  entries: z.int(),
  new_items: z.int(),
  changed: z.int().describe("Known items that are fetched again, as the feed gives them a later date."),
  filtered: z.int(),
  without_url: z.int(),
  deferred: z.int().describe("New entries past the cap. They come with the next poll."),
  warnings: z.array(z.string()),
});
export type PollReport = z.infer<typeof pollReport>;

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
