import { and, eq, isNull } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import { updateRows } from "../../platform/db/bulk.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import type { RunRow } from "../../platform/db/schema/runs.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { CLOCK, changed, NOW } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type ArtifactDraft, insertArtifacts } from "../artifacts/write.ts";
import { type FoundEntity, observeFoundEntities } from "../entities/observe.ts";
import { getRun } from "../runs/run-detail.ts";
import { RUN_IS_ACTIVE } from "../runs/run-view.ts";
import { offerTexts } from "../search/entries.ts";
import { lockSources, settleSources } from "./settle.ts";

const OUTCOME_COLUMNS = [
  "fields",
  "evidence",
  "details",
  "text_hash",
  "confidence",
  "unknown_field_count",
  "extraction_completeness",
  "input_tokens",
  "output_tokens",
  "cost",
  "duration_ms",
  "repeats_run_id",
  "interpretation_config",
] as const;
export type RunOutcome = Pick<RunRow, (typeof OUTCOME_COLUMNS)[number]>;

export function outcomeOf(run: RunRow): RunOutcome {
  return Object.fromEntries(OUTCOME_COLUMNS.map((column) => [column, run[column]])) as RunOutcome;
}

export interface RunResult {
  run: Pick<RunRow, "id" | "source_id" | "reason">;
  outcome: RunOutcome;
  /** The plain text, which is also among the artifacts as `text`. */
  text: string;
  artifacts: ArtifactDraft[];
  /** The large artifacts' blobs, from `withStoredBlobs`. */
  blobs: BlobRow[];
  /** Entities other than the document itself. */
  entities: FoundEntity[];
}

/** Commits results. Each run becomes its source's current one, except a backfill's, which waits to be promoted. */
export async function completeRuns(tx: Tx, config: Config, results: RunResult[]): Promise<void> {
  await insertArtifacts(
    tx,
    results.flatMap(({ run, artifacts }) => artifacts.map((draft) => ({ draft, owner: { run_id: run.id } }))),
    results.flatMap((result) => result.blobs),
  );
  const sourceIds = results.map(({ run }) => run.source_id);
  await lockSources(tx, sourceIds);
  await updateRows(
    tx,
    runs,
    results.map(({ run, outcome }) => ({ id: run.id, ...outcome })),
    { status: "completed", error: null, finished_at: CLOCK },
  );
  await observeFoundEntities(tx, results);
  await updateRows(
    tx,
    sources,
    results
      .filter(({ run }) => run.reason !== "backfill")
      .map(({ run }) => ({ id: run.source_id, current_run_id: run.id, run_error: null })),
  );
  offerTexts(
    tx,
    results.map(({ run, text }) => ({ runId: run.id, text })),
  );
  await settleSources(tx, config, sourceIds);
}

/** A source that already has a current run keeps it. One that has none remembers the cause, until a retry. */
export async function failRun(tx: Tx, config: Config, runId: string, reason: Reason): Promise<void> {
  const run = await getRun(tx, runId);
  await lockSources(tx, [run.source_id]);
  const error = { code: reason.code, message: reason.message };
  const failed = await changed(
    tx
      .update(runs)
      .set({ status: "failed", error, finished_at: NOW })
      .where(and(eq(runs.id, runId), RUN_IS_ACTIVE)),
  );
  if (failed && run.reason !== "backfill") {
    await tx
      .update(sources)
      .set({ run_error: error })
      .where(and(eq(sources.id, run.source_id), isNull(sources.current_run_id)));
  }
  await settleSources(tx, config, [run.source_id]);
}
