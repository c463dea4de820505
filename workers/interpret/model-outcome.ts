import type { Config } from "../../shared/base/config/config.ts";
import { storableJson } from "../../shared/base/text/storable.ts";
import type { RunRow } from "../../shared/platform/db/schema/runs.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { type EntityType, unknownFields } from "../../shared/record/entities/registry.ts";
import type { RunOutcome } from "../../shared/record/pipeline/end-runs.ts";
import type { Conversation } from "./model/conversation.ts";
import type { ModelExtraction } from "./model/extract.ts";
import { costOf } from "./model/prices.ts";
import { adoptTags } from "./vocabularies.ts";

/** The model's values laid over the rule-based ones, which stand wherever it found nothing. */
export async function findingsOf(
  tx: Tx,
  run: RunRow,
  extraction: (ModelExtraction & { warnings: string[] }) | undefined,
  types: EntityType[],
  text: string,
): Promise<Partial<RunOutcome>> {
  if (!extraction) return { details: { ...run.details, model_fields: [], dropped: [] } };
  const { tags, entities, dropped, readTo } = extraction;
  const names = await adoptTags(tx, tags);
  const evidence = Object.fromEntries([
    ...Object.entries(extraction.evidence).filter(([field]) => !field.startsWith("tags.")),
    ...tags.flatMap((tag, at) => (names[at] === undefined ? [] : [[`tags.${names[at]}`, tag.evidence]])),
  ]);
  const fields = { ...extraction.fields, tags: names.filter((name) => name !== undefined) };
  const unknown = [{ entity_type: "document", properties: fields }, ...entities].flatMap((found) => {
    const type = types.find(({ name }) => name === found.entity_type);
    return type ? unknownFields(type, found.properties) : [];
  });
  const unread =
    readTo < text.length ? [`The model read ${readTo} of ${text.length} characters (LARDER_MODEL_MAX_CHUNKS).`] : [];
  const skipped = [...((run.details?.skipped ?? []) as string[]), ...unread];
  const foundNothing =
    extraction.confidence === null ? ["The model found nothing: its answer has no value to check."] : [];
  const warnings = [...extraction.warnings, ...foundNothing];
  return {
    fields: { ...run.fields, ...fields },
    evidence,
    details: {
      ...run.details,
      skipped,
      model_fields: Object.keys(fields),
      dropped,
      ...(warnings.length > 0 && { warnings }),
    },
    confidence: extraction.confidence,
    unknown_field_count: unknown.length,
    extraction_completeness: unread.length > 0 ? "partial" : run.extraction_completeness,
  };
}

/** What the run's calls have used so far, and what was really sent. */
export function spendingOf(
  config: Config,
  run: RunRow,
  conversation: Conversation,
  began: number,
): Partial<RunOutcome> {
  const duration_ms = (run.duration_ms ?? 0) + Math.round(performance.now() - began);
  const { usage, sent, modelVersion } = conversation;
  if (usage.size === 0) return { duration_ms };
  const costs = [...usage].map(([model, used]) => costOf(config.model.prices, model, used));
  const sum = (amounts: number[]): number => amounts.reduce((total, amount) => total + amount, 0);
  const answered = sent && { model_version: storableJson(modelVersion) ?? null, temperature: sent.temperature, sent };
  return {
    interpretation_config: { ...run.interpretation_config, ...answered },
    input_tokens: sum([...usage.values()].map(({ input }) => input)),
    output_tokens: sum([...usage.values()].map(({ output }) => output)),
    cost: costs.every((cost) => cost !== null) ? sum(costs) : null,
    duration_ms,
  };
}
