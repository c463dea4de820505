import type { RunDiff } from "../../../shared/record/runs/diff.ts";
import type { BackfillView } from "../../../shared/review/backfills/backfill-view.ts";
import { print, printFields } from "./print.ts";
import { oneLine, truncate } from "./text.ts";

const VALUE_WIDTH = 300;

export type RunChanges = Pick<RunDiff, "changes" | "entities" | "text_changed">;

export function printChanges({ changes, entities, text_changed }: RunChanges): void {
  const all = [
    ...changes,
    ...entities.removed.map(({ entity_type, properties }) => ({ field: entity_type, before: properties, after: null })),
    ...entities.added.map(({ entity_type, properties }) => ({ field: entity_type, before: null, after: properties })),
    ...entities.changed.flatMap(({ entity_type, entity_id, changes }) =>
      changes.map((change) => ({ ...change, field: `${change.field} of the ${entity_type} ${entity_id}` })),
    ),
  ];
  const shown = (value: unknown): string => truncate(oneLine(JSON.stringify(value)), VALUE_WIDTH);
  if (all.length === 0) print("  No field changed.");
  for (const { field, before, after } of all) {
    print(`  ${oneLine(field)}`);
    if (before !== null) print(`    - ${shown(before)}`);
    if (after !== null) print(`    + ${shown(after)}`);
  }
  if (text_changed) print("  The extracted text changed.");
}

export function describeConfig({ model, prompt, prompt_version }: Record<string, unknown>): string {
  return model ? `${model}, prompt ${prompt} version ${prompt_version}` : "rule-based";
}

export function printBackfill(backfill: BackfillView): void {
  const { total, ...counts } = backfill.progress;
  const left = counts.held + counts.remaining > 0;
  const spending = (tokens: number | null, cost: number | null): string | null =>
    tokens
      ? `${tokens.toLocaleString("en")} tokens${cost === null ? "" : `, costing ${Number(cost.toPrecision(3))}`}`
      : null;
  const parts = Object.entries(counts).flatMap(([name, amount]) => (amount > 0 ? [`${amount} ${name}`] : []));
  printFields({
    Backfill: backfill.id,
    Status: backfill.status,
    Config: describeConfig(backfill.interpretation_config),
    Sources: total === 0 ? "none matched" : `${total}: ${parts.join(", ")}`,
    Used: spending(backfill.input_tokens + backfill.output_tokens, backfill.cost),
    "The rest": left ? spending(backfill.projected_tokens, backfill.projected_cost) : null,
    Waiting: backfill.waiting?.message,
    Next: nextCommands(backfill)
      .map((name) => `larder backfill ${name} ${backfill.id}`)
      .join("; "),
  });
}

function nextCommands({ status, progress }: BackfillView): string[] {
  if (status === "cancelled") return ["resume"];
  if (status !== "completed" || progress.total === 0) return [];
  return ["diff", "score", progress.held > 0 ? "resume" : "promote"];
}
