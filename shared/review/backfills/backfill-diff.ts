import type { Column, SQL } from "drizzle-orm";
import { and, count, eq, inArray, isNotNull, isNull, or, sql } from "drizzle-orm";
import { z } from "zod";
import { reasonView } from "../../base/errors/reason-view.ts";
import type { PageRequest } from "../../platform/db/page.ts";
import { readPage } from "../../platform/db/page.ts";
import { backfill_entries } from "../../platform/db/schema/backfills.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { entities, observations } from "../../platform/db/schema/entities.ts";
import { items } from "../../platform/db/schema/items.ts";
import type { RunRow } from "../../platform/db/schema/runs.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { coalesce, isDistinct, jsonText, scalar, truthOf, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { diffEntities, diffFields, entityChanges, fieldChange } from "../../record/runs/diff.ts";
import { foundEntitiesOf, type RunEntity, selectFoundEntities } from "../../record/runs/run-detail.ts";
import { getBackfill } from "./lifecycle.ts";

export const OUTCOMES = ["changed", "unchanged", "failed", "skipped"] as const;

const sourceDiff = z.object({
  source_id: z.uuid(),
  item_id: z.uuid().nullable(),
  title: z.string().nullable().describe("Of the item, as readers see it now."),
  run_id: z.uuid().nullable(),
  previous_run_id: z.uuid().nullable(),
  outcome: z.enum(OUTCOMES),
  error: reasonView.nullable(),
  text_changed: z.boolean(),
  changes: z.array(fieldChange).describe("Between the two runs. A correction still overrides either."),
  entities: entityChanges,
});
type SourceDiff = z.infer<typeof sourceDiff>;

const summaryView = z.object({
  outcomes: z.partialRecord(z.enum(OUTCOMES), z.int()),
  fields: z.record(z.string(), z.int()).describe("For each field, the number of sources in which it changes."),
  entities: z.int().describe("The number of sources whose entities change."),
});

export const backfillDiff = z.object({
  data: z.array(sourceDiff),
  next_cursor: z.string().nullable(),
  summary: summaryView.nullable().describe("Of the whole backfill, on the first page only."),
});
export type BackfillDiff = z.infer<typeof backfillDiff>;

export interface DiffRequest extends PageRequest {
  outcome?: (typeof OUTCOMES)[number] | undefined;
}

/** Equal for two runs that found the same entities, in whatever order and with whatever quotes. */
function entitySetOf(runId: Column): SQL {
  const found = sql`jsonb_agg(distinct jsonb_build_array(${entities.entity_type}, ${observations.properties}))`;
  return scalar(selectFoundEntities(runId, { found }));
}

/** A run that used no tokens cost nothing. One that did lacks a cost only if its model has no price. */
function costOf(run: { input_tokens: Column; cost: Column }): SQL<number | null> {
  return sql`case when ${run.input_tokens} > 0 then ${run.cost} else 0 end`;
}

/** Each run is compared with what it replaced or, until then, with what it would replace now. */
export function comparedRuns(tx: Tx, backfillId: string) {
  const entry = backfill_entries;
  const currentRunId = scalar(
    tx.select({ id: sources.current_run_id }).from(sources).where(eq(sources.id, entry.source_id)),
  );
  const oldRunId = when(
    or(eq(entry.state, "promoted"), isNotNull(entry.replaced_run_id)),
    entry.replaced_run_id,
    currentRunId,
  );
  // The limits make Postgres look up each entry's runs, and compare their entities once, instead of reading all runs.
  const newRun = tx.select().from(runs).where(eq(runs.id, entry.run_id)).limit(1).as("new_run");
  const oldRun = tx.select().from(runs).where(eq(runs.id, oldRunId)).limit(1).as("old_run");
  const isCompleted = eq(newRun.status, "completed");
  const mentions = tx
    .select({
      changed: truthOf(and(isCompleted, isDistinct(entitySetOf(newRun.id), entitySetOf(oldRun.id)))).as(
        "entities_changed",
      ),
    })
    .from(sql`(select) one_row`)
    .limit(1)
    .as("mentions");
  const textChanged = isDistinct(newRun.text_hash, oldRun.text_hash);
  const outcome = sql<SourceDiff["outcome"]>`case when ${eq(entry.state, "skipped")} then 'skipped'
    when ${eq(newRun.status, "failed")} then 'failed'
    when ${or(isDistinct(newRun.fields, oldRun.fields), textChanged, mentions.changed)} then 'changed'
    else 'unchanged' end`;
  return tx
    .select({
      source_id: entry.source_id,
      run_id: entry.run_id,
      previous_run_id: sql<string | null>`${oldRun.id}`.as("previous_run_id"),
      error: coalesce(entry.reason, newRun.error).as("run_error"),
      before: sql<RunRow["fields"]>`${oldRun.fields}`.as("before"),
      after: sql<RunRow["fields"]>`${newRun.fields}`.as("after"),
      text_changed: truthOf(and(isCompleted, textChanged)).as("text_changed"),
      entities_changed: truthOf(mentions.changed).as("entities_changed"),
      outcome: outcome.as("outcome"),
      cost_before: costOf(oldRun).as("cost_before"),
      cost_after: costOf(newRun).as("cost_after"),
    })
    .from(entry)
    .leftJoinLateral(newRun, sql`true`)
    .leftJoinLateral(oldRun, sql`true`)
    .crossJoinLateral(mentions)
    .where(
      and(
        eq(entry.backfill_id, backfillId),
        or(eq(entry.state, "skipped"), inArray(newRun.status, ["completed", "failed"])),
      ),
    );
}

export async function diffBackfill(tx: Tx, id: string, request: DiffRequest): Promise<BackfillDiff> {
  await getBackfill(tx, id);
  const compared = comparedRuns(tx, id).as("compared");
  const ofItem = <Value>(value: SQL<Value>): SQL<Value | null> =>
    scalar(
      tx
        .select({ value })
        .from(items)
        .where(and(eq(items.latest_source_id, compared.source_id), isNull(items.deleted_at)))
        .orderBy(items.id)
        .limit(1),
    );
  const entitiesOf = (runId: Column | SQL.Aliased): SQL<RunEntity[]> =>
    when(compared.entities_changed, foundEntitiesOf(runId), sql<RunEntity[]>`'[]'`);
  const { source_id, run_id, previous_run_id, error, before, after, text_changed, outcome } = compared;
  const query = tx
    .select({
      ...{ source_id, run_id, previous_run_id, error, before, after, text_changed, outcome },
      item_id: ofItem(sql<string>`${items.id}`),
      title: ofItem(jsonText(items.fields, "title")),
      entities_before: entitiesOf(previous_run_id),
      entities_after: entitiesOf(run_id),
    })
    .from(compared);
  const page = await readPage(query, source_id, request, {
    where: request.outcome && eq(outcome, request.outcome),
    ascending: true,
  });
  return {
    ...page,
    data: page.data.map(({ before, after, entities_before, entities_after, ...row }) => ({
      ...row,
      changes: row.outcome === "changed" ? diffFields(before, after) : [],
      entities: diffEntities(entities_before, entities_after),
    })),
    summary: request.cursor === undefined ? await summarise(tx, id) : null,
  };
}

async function summarise(tx: Tx, id: string): Promise<z.infer<typeof summaryView>> {
  const compared = comparedRuns(tx, id).as("compared");
  const { before, after, outcome, entities_changed } = compared;
  const changedFields = sql<string[]>`array(
    select name from jsonb_object_keys(coalesce(${before}, '{}') || coalesce(${after}, '{}')) name
    where ${outcome} = 'changed' and ${before} -> name is distinct from ${after} -> name)`.as("changed_fields");
  const groups = await tx
    .select({ outcome, entities_changed, changedFields, sources: count() })
    .from(compared)
    .groupBy(outcome, entities_changed, changedFields);
  const countBy = (namesOf: (group: (typeof groups)[number]) => string[]): Record<string, number> => {
    const counts = new Map<string, number>();
    for (const group of groups)
      for (const name of namesOf(group)) counts.set(name, (counts.get(name) ?? 0) + group.sources);
    return Object.fromEntries(counts);
  };
  return {
    outcomes: countBy((group) => [group.outcome]),
    fields: countBy((group) => group.changedFields),
    entities: groups.reduce((all, group) => all + (group.entities_changed ? group.sources : 0), 0),
  };
}
