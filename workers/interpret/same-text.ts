import type { Context } from "../../shared/platform/context/context.ts";
import type { RunRow } from "../../shared/platform/db/schema/runs.ts";
import { finishStep, type Step } from "../../shared/platform/queue/step.ts";
import { completeRuns, type RunResult } from "../../shared/record/pipeline/end-runs.ts";
import { entitiesFoundBy } from "../../shared/record/runs/run-detail.ts";
import { copyArtifacts } from "./run-artifacts.ts";

/** A model's result for the same text, from an earlier capture of an item that now has these bytes. */
export async function findSameText(
  context: Context,
  run: RunRow,
  textHash: string | null,
): Promise<RunRow | undefined> {
  if (run.reason !== "capture") return undefined;
  return context.db.tenant(run.tenant_id, (tx) =>
    tx.row<RunRow>(
      `select r.* from items i join captures c on c.item_id = i.id
         join sources s on s.id = coalesce(c.rendered_source_id, c.source_id) join runs r on r.id = s.current_run_id
       where i.latest_source_id = $1 and r.text_hash = $2 and r.details ? 'model_fields' and s.storage_deleted_at is null
       order by c.id desc limit 1`,
      [run.source_id, textHash],
    ),
  );
}

/**
 * A model sees only the text, so new bytes with the same text get its earlier answer, at no cost. That holds whatever
 * config is now the default: a timestamp in a page must not undo a promoted backfill.
 */
export function repeatResult(context: Context, step: Step, result: RunResult, earlier: RunRow): Promise<void> {
  const { model_fields, dropped } = earlier.details as { model_fields: string[]; dropped: string[] };
  const answered = Object.entries(earlier.fields ?? {}).filter(([field]) => model_fields.includes(field));
  const outcome: RunResult["outcome"] = {
    ...result.outcome,
    interpretation_config: earlier.interpretation_config,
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
