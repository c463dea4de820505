import { z } from "zod";
import type { ErrorCode } from "../../base/errors/codes.ts";
import { reasonView } from "../../base/errors/reason-view.ts";

const counts = z.record(z.string(), z.int());
const MAX_LISTED_PROBLEMS = 100;

export const importReport = z.object({
  format: z.enum(["archive", "warc"]),
  added: counts.describe("New rows, by table. Empty when the tenant had it all."),
  updated: counts.describe("Rows that the tenant had, and that got their bytes, a review or a newer capture."),
  skipped: counts.describe("What was passed over, by reason."),
  problems: z.array(reasonView).describe(`What needs a look. At most ${MAX_LISTED_PROBLEMS} are listed.`),
  problem_count: z.int(),
});
export type ImportReport = z.infer<typeof importReport>;

export function emptyReport(format: ImportReport["format"]): ImportReport {
  return { format, added: {}, updated: {}, skipped: {}, problems: [], problem_count: 0 };
}

export function addCount(counts: Record<string, number>, name: string, amount = 1): void {
  if (amount > 0) counts[name] = (counts[name] ?? 0) + amount;
}

export function addProblem(report: ImportReport, code: ErrorCode, message: string): void {
  if (++report.problem_count <= MAX_LISTED_PROBLEMS) report.problems.push({ code, message });
}
