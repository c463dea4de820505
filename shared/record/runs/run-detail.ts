import { z } from "zod";
import { notFound } from "../../base/errors/larder-error.ts";
import { evidence } from "../../platform/db/json/evidence.ts";
import { type Page, type PageRequest, toPage } from "../../platform/db/page.ts";
import type { RunRow } from "../../platform/db/schema/runs.ts";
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
  const run = await tx.row<RunRow>("select * from runs where id = $1", [id]);
  if (!run) throw notFound("run", id);
  return run;
}

/** Newest first. */
export async function listRuns(tx: Tx, sourceId: string, { limit, cursor }: PageRequest): Promise<Page<ListedRun>> {
  const source = await getSource(tx, sourceId);
  const runs = await tx.rows<ListedRun>(
    `select ${RUN_COLUMNS}, id is not distinct from $4 as is_current from runs
     where source_id = $1 and ($3::uuid is null or id < $3) order by id desc limit $2`,
    [sourceId, limit + 1, cursor, source.current_run_id],
  );
  return toPage(runs, limit);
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
    artifacts: await tx.rows("select name, mime, size from artifacts where run_id = $1 order by id", [id]),
  };
}

/** SQL for the observations `o` of a run, other than of the document, with their entities `found`. */
export function foundBy(runId: string): string {
  return `observations o join entities found on found.id = o.entity_id
    where o.run_id = ${runId} and found.entity_type <> 'document'`;
}

/** SQL for a run's entities, as a JSON list of `RunEntity`. */
export function entityListOf(runId: string): string {
  return `(select coalesce(jsonb_agg(jsonb_build_object('entity_id', o.entity_id, 'entity_type', found.entity_type,
    'properties', o.properties, 'evidence', coalesce(o.evidence, '{}')) order by o.id), '[]') from ${foundBy(runId)})`;
}

export async function entitiesFoundBy(tx: Tx, runId: string): Promise<RunEntity[]> {
  return (await tx.one<{ entities: RunEntity[] }>(`select ${entityListOf("$1")} as entities`, [runId])).entities;
}
