import { z } from "zod";
import { reasonView } from "../../base/errors/reason-view.ts";
import type { PageRequest } from "../../platform/db/page.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { diffEntities, diffFields, entityChanges, fieldChange } from "../../record/runs/diff.ts";
import { entityListOf, foundBy, type RunEntity } from "../../record/runs/run-detail.ts";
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

type Compared = Omit<SourceDiff, "changes" | "entities"> &
  Record<"before" | "after", object | null> &
  Record<"entities_before" | "entities_after", RunEntity[]>;

/** Equal for two runs that found the same entities, in whatever order and with whatever quotes. */
function entitySetOf(runId: string): string {
  return `(select jsonb_agg(distinct jsonb_build_array(found.entity_type, o.properties)) from ${foundBy(runId)})`;
}

/** Each run is compared with what it replaced or, until then, with what it would replace now. */
const COMPARED = `
  select e.source_id, e.run_id, old.id as previous_run_id, coalesce(e.reason, new.error) as error,
    old.fields as before, new.fields as after,
    new.status = 'completed' and new.text_hash is distinct from old.text_hash as text_changed, entities_changed,
    case when e.state = 'skipped' then 'skipped' when new.status = 'failed' then 'failed'
      when (new.fields, new.text_hash) is distinct from (old.fields, old.text_hash) or entities_changed then 'changed'
      else 'unchanged' end as outcome
  from backfill_entries e
    left join lateral (select * from runs where id = e.run_id offset 0) new on true
    left join lateral (select * from runs where id = case when e.state = 'promoted' or e.replaced_run_id is not null
      then e.replaced_run_id else (select current_run_id from sources where id = e.source_id) end offset 0) old on true
    cross join lateral (select new.status = 'completed'
      and ${entitySetOf("new.id")} is distinct from ${entitySetOf("old.id")} as entities_changed offset 0) mentions
  where e.backfill_id = $1 and (e.state = 'skipped' or new.status in ('completed', 'failed'))`;

export async function diffBackfill(tx: Tx, id: string, request: DiffRequest): Promise<BackfillDiff> {
  const { limit, cursor, outcome } = request;
  await getBackfill(tx, id);
  const rows = await tx.rows<Compared>(
    `select source_id, run_id, previous_run_id, error, before, after, text_changed, outcome,
       case when entities_changed then ${entityListOf("c.previous_run_id")} else '[]' end as entities_before,
       case when entities_changed then ${entityListOf("c.run_id")} else '[]' end as entities_after,
       i.id as item_id, i.fields->>'title' as title from (
       select * from (${COMPARED}) c where ($3::uuid is null or source_id > $3) and ($4::text is null or outcome = $4)
       order by source_id limit $2) c
     left join lateral (
       select id, fields from items where latest_source_id = c.source_id and deleted_at is null order by id limit 1) i on true
     order by source_id`,
    [id, limit + 1, cursor, outcome],
  );
  const data = rows.slice(0, limit).map(({ before, after, entities_before, entities_after, ...row }) => ({
    ...row,
    text_changed: Boolean(row.text_changed),
    changes: row.outcome === "changed" ? diffFields(before, after) : [],
    entities: diffEntities(entities_before, entities_after),
  }));
  return {
    data,
    next_cursor: rows.length > limit ? (data.at(-1)?.source_id ?? null) : null,
    summary: cursor === undefined ? await summarise(tx, id) : null,
  };
}

function summarise(tx: Tx, id: string): Promise<z.infer<typeof summaryView>> {
  const tally = (names: string): string =>
    `(select coalesce(jsonb_object_agg(name, n), '{}') from (select name, count(*) as n from (${names}) t group by 1) t)`;
  const changedFields = `select name from compared, jsonb_object_keys(coalesce(before, '{}') || coalesce(after, '{}')) name
    where outcome = 'changed' and before->name is distinct from after->name`;
  return tx.one(
    `with compared as (${COMPARED})
     select ${tally("select outcome as name from compared")} as outcomes, ${tally(changedFields)} as fields,
       (select count(*) from compared where entities_changed) as entities`,
    [id],
  );
}
