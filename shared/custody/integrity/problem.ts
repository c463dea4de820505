import type { SQLWrapper } from "drizzle-orm";
import { z } from "zod";

/** Of one kind, for one tenant. `problem_count` has them all. */
export const MAX_PER_RULE = 100;

const problemView = z.object({
  code: z.string(),
  message: z.string(),
  tenant_id: z.uuid().optional(),
  item_id: z.uuid().optional(),
  source_id: z.uuid().optional(),
  run_id: z.uuid().optional(),
  blob_id: z.uuid().optional(),
  content_hash: z.string().optional(),
  name: z.string().optional().describe("The table, role, trigger, counter or webhook concerned."),
});
export type Problem = z.infer<typeof problemView>;

export const checkReport = z.object({
  ok: z.boolean(),
  problems: z.array(problemView).describe(`At most ${MAX_PER_RULE} of each kind for each tenant.`),
  problem_count: z.int(),
  read_data: z.boolean(),
  blobs_checked: z.int(),
  bytes_read: z.int(),
});
export type CheckReport = z.infer<typeof checkReport>;

/** An invariant, as a query for the rows that break it. Its columns are fields of a problem. */
export interface Rule {
  code: string;
  message: string;
  offenders: SQLWrapper;
}
