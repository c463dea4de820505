import type { Config } from "../../base/config/config.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import type { RunRow } from "../../platform/db/schema/runs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type ArtifactDraft, insertArtifacts } from "../artifacts/write.ts";
import { type FoundEntity, observeFoundEntities } from "../entities/observe.ts";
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
export type Outcome = Pick<RunRow, (typeof OUTCOME_COLUMNS)[number]>;

export function outcomeOf(run: RunRow): Outcome {
  return Object.fromEntries(OUTCOME_COLUMNS.map((column) => [column, run[column]])) as Outcome;
}

export interface RunResult {
  run: Pick<RunRow, "id" | "source_id" | "reason">;
  outcome: Outcome;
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
  const finished_at = new Date().toISOString();
  await tx.updateRaw(
    "runs",
    results.map(({ run, outcome }) => ({ id: run.id, ...outcome, status: "completed", error: null, finished_at })),
  );
  await observeFoundEntities(tx, results);
  await tx.updateRaw(
    "sources",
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
  const run = await tx.one<RunRow>("select * from runs where id = $1", [runId]);
  await lockSources(tx, [run.source_id]);
  const error = JSON.stringify({ code: reason.code, message: reason.message });
  const failed = await tx.run(
    "update runs set status = 'failed', error = $2, finished_at = now() where id = $1 and status in ('pending', 'running')",
    [runId, error],
  );
  if (failed && run.reason !== "backfill") {
    await tx.run("update sources set run_error = $2 where id = $1 and current_run_id is null", [run.source_id, error]);
  }
  await settleSources(tx, config, [run.source_id]);
}
