import { and, desc, eq, getTableColumns, isNull, sql } from "drizzle-orm";
import type { Context } from "../../shared/platform/context/context.ts";
import { sources } from "../../shared/platform/db/schema/blobs.ts";
import { captures, items } from "../../shared/platform/db/schema/items.ts";
import type { RunRow } from "../../shared/platform/db/schema/runs.ts";
import { runs } from "../../shared/platform/db/schema/runs.ts";
import { finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { copyArtifacts } from "../../shared/record/artifacts/write.ts";
import { INTERPRETED_SOURCE_ID } from "../../shared/record/captures/capture-view.ts";
import { completeRuns, type RunResult } from "../../shared/record/pipeline/end-runs.ts";
import { entitiesFoundBy } from "../../shared/record/runs/run-detail.ts";

/** A model's result for the same text, from an earlier capture of an item that now has these bytes. */
export async function findSameText(
  context: Context,
  run: RunRow,
  textHash: string | null,
): Promise<RunRow | undefined> {
  if (run.reason !== "capture" || textHash === null) return undefined;
  const [earlier] = await context.db.tenant(run.tenant_id, (tx) =>
    tx
      .select(getTableColumns(runs))
      .from(items)
      .innerJoin(captures, eq(captures.item_id, items.id))
      .innerJoin(sources, eq(sources.id, INTERPRETED_SOURCE_ID))
      .innerJoin(runs, eq(runs.id, sources.current_run_id))
      .where(
        and(
          eq(items.latest_source_id, run.source_id),
          eq(runs.text_hash, textHash),
          sql`${runs.details} ? 'model_fields'`,
          isNull(sources.storage_deleted_at),
        ),
      )
      .orderBy(desc(captures.id))
      .limit(1),
  );
  return earlier;
}

/**
 * A model sees only the text, so new bytes with the same text get its earlier answer, at no cost. That holds whatever
 * config is now the default: a timestamp in a page must not undo a promoted backfill.
 */
export function repeatResult(context: Context, step: Step, result: RunResult, earlier: RunRow): Promise<void> {
  const { model_fields, dropped } = earlier.details as { model_fields: string[]; dropped: string[] };
  const { extractor_version, content_selector, drop_selectors } = result.outcome.interpretation_config;
  const answered = Object.entries(earlier.fields ?? {}).filter(([field]) => model_fields.includes(field));
  const outcome: RunResult["outcome"] = {
    ...result.outcome,
    // The text was read just now, whatever read it for the earlier run.
    interpretation_config: { ...earlier.interpretation_config, extractor_version, content_selector, drop_selectors },
    fields: { ...result.outcome.fields, ...Object.fromEntries(answered) },
    evidence: earlier.evidence,
    details: { ...result.outcome.details, skipped: earlier.details?.skipped, model_fields, dropped },
    confidence: earlier.confidence,
    unknown_field_count: earlier.unknown_field_count,
    extraction_completeness: earlier.extraction_completeness,
    input_tokens: 0,
    output_tokens: 0,
    cost: earlier.cost === null ? null : 0,
    repeats_run_id: earlier.repeats_run_id ?? earlier.id,
  };
  return finishStep(context, step, async (tx) => {
    await copyArtifacts(tx, earlier.id, result.run.id, ["embedding"]);
    await completeRuns(tx, context.config, [{ ...result, outcome, entities: await entitiesFoundBy(tx, earlier.id) }]);
  });
}
