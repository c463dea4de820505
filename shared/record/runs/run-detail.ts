import type { SQL, SQLWrapper } from "drizzle-orm";
import { and, eq, ne, sql } from "drizzle-orm";
import type { SelectedFields } from "drizzle-orm/pg-core";
import { z } from "zod";
import { notFound } from "../../base/errors/larder-error.ts";
import type { Evidence } from "../../platform/db/json/evidence.ts";
import { evidence } from "../../platform/db/json/evidence.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { entities, observations } from "../../platform/db/schema/entities.ts";
import type { RunRow } from "../../platform/db/schema/runs.ts";
import { artifacts, runs } from "../../platform/db/schema/runs.ts";
import { coalesce, columnsFor, jsonObject, one, subquery } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { getSource } from "../sources/original.ts";
import { RUN_COLUMNS, runView } from "./run-view.ts";

const values = z.record(z.string(), z.unknown());
const evidenceByField = z.record(z.string(), evidence);

export const runEntity = z.object({
  entity_id: z.uuid(),
  entity_type: z.string(),
  properties: values,
  evidence: evidenceByField,
});
export type RunEntity = z.infer<typeof runEntity>;

export const listedRun = runView.extend({ is_current: z.boolean() });
export type ListedRun = z.infer<typeof listedRun>;

export const runDetail = listedRun.extend({
  repeats_run_id: z.uuid().nullable().describe("The run whose model result was reused, as the text was the same."),
  fields: values.nullable().describe("What it found, before corrections. Null unless it completed."),
  evidence: evidenceByField.describe("By field; a tag's is under `tags.NAME`."),
  entities: z.array(runEntity),
  details: values.nullable().describe("Page spans, the format's metadata, what was skipped and what was dropped."),
  artifacts: z.array(z.object({ name: z.string(), mime: z.string(), size: z.int() })),
});
export type RunDetail = z.infer<typeof runDetail>;

export async function getRun(tx: Tx, id: string): Promise<RunRow> {
  const [run] = await tx.select().from(runs).where(eq(runs.id, id));
  if (!run) throw notFound("run", id);
  return run;
}

/** Newest first. */
export async function listRuns(tx: Tx, sourceId: string, page: PageRequest): Promise<Page<ListedRun>> {
  const source = await getSource(tx, sourceId);
  const found = await readPage(tx.select(RUN_COLUMNS).from(runs), runs.id, page, {
    where: eq(runs.source_id, sourceId),
  });
  return { ...found, data: found.data.map((run) => ({ ...run, is_current: run.id === source.current_run_id })) };
}

export async function viewRunDetail(tx: Tx, id: string): Promise<RunDetail> {
  const run = await getRun(tx, id);
  return {
    ...runView.parse(run),
    is_current: (await getSource(tx, run.source_id)).current_run_id === id,
    repeats_run_id: run.repeats_run_id,
    // A run that waits for a model keeps the rule-based fields here, and they are not its result.
    fields: run.status === "completed" ? run.fields : null,
    evidence: run.evidence ?? {},
    entities: await entitiesFoundBy(tx, id),
    details: run.details,
    artifacts: await tx
      .select(columnsFor(runDetail.shape.artifacts.element, artifacts))
      .from(artifacts)
      .where(eq(artifacts.run_id, id))
      .orderBy(artifacts.id),
  };
}

const RUN_ENTITY = {
  entity_id: observations.entity_id,
  entity_type: entities.entity_type,
  properties: observations.properties,
  evidence: coalesce(observations.evidence, sql<Record<string, Evidence>>`'{}'`),
};

/** A query for fields of what a run found besides its document, from `observations` and `entities`. */
export function selectFoundEntities<Fields extends SelectedFields>(runId: SQLWrapper | string, fields: Fields) {
  return subquery
    .select(fields)
    .from(observations)
    .innerJoin(
      entities,
      and(
        eq(entities.id, observations.entity_id),
        eq(observations.run_id, runId),
        ne(entities.entity_type, "document"),
      ),
    );
}

/** A run's entities, as one JSON value. */
export function foundEntitiesOf(runId: SQLWrapper | string): SQL<RunEntity[]> {
  const all = sql`coalesce(jsonb_agg(${jsonObject(RUN_ENTITY)} order by ${observations.id}), '[]')`;
  return sql`${selectFoundEntities(runId, { all })}`;
}

export async function entitiesFoundBy(tx: Tx, runId: string): Promise<RunEntity[]> {
  return (
    await one(
      tx
        .select({ found: foundEntitiesOf(runs.id) })
        .from(runs)
        .where(eq(runs.id, runId)),
    )
  ).found;
}
