import type { SQL } from "drizzle-orm";
import { sql } from "drizzle-orm";
import { z } from "zod";
import { reasonView } from "../../base/errors/reason-view.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, columnsFor } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { RUN_REASONS, RUN_STATUSES } from "../../platform/db/vocabulary.ts";

/** A run without its findings, as items and lists show it. */
export const runView = z.object({
  id: z.uuid(),
  source_id: z.uuid(),
  status: z.enum(RUN_STATUSES),
  reason: z.enum(RUN_REASONS),
  previous_run_id: z.uuid().nullable(),
  backfill_id: z.uuid().nullable(),
  interpretation_config: z.looseObject({ extractor_type: z.string() }),
  error: reasonView.nullable(),
  confidence: z.number().nullable(),
  unknown_field_count: z.int().nullable(),
  extraction_completeness: z.enum(["complete", "partial", "metadata_only", "empty"]).nullable(),
  input_tokens: z.int().nullable(),
  output_tokens: z.int().nullable(),
  cost: z.number().nullable(),
  duration_ms: z.int().nullable(),
  created_at: z.iso.datetime(),
  finished_at: z.iso.datetime().nullable(),
});
export type RunView = z.infer<typeof runView>;

export const RUN_COLUMNS = columnsFor(runView, runs);

/** On `runs`. Its values are written out, so that it also names the unique index that allows a source one such run. */
export const RUN_IS_ACTIVE: SQL<boolean> = sql`${runs.status} in ('pending', 'running')`;

export async function viewRuns(tx: Tx, ids: string[]): Promise<RunView[]> {
  if (ids.length === 0) return [];
  return tx.select(RUN_COLUMNS).from(runs).where(anyOf(runs.id, ids));
}

/** The run's source is a mail or a PDF with files inside. */
export const RUN_FOUND_FILES = sql<boolean>`${runs.details} -> 'metadata' ? 'attachments'`;
