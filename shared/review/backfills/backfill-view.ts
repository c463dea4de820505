import { z } from "zod";
import { reasonView } from "../../base/errors/reason-view.ts";
import { backfillFilter } from "../../platform/db/json/backfill-filter.ts";
import { type Page, type PageRequest, toPage } from "../../platform/db/page.ts";
import type { BackfillRow } from "../../platform/db/schema/backfills.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { BACKFILL_STATUSES } from "../../platform/db/vocabulary.ts";
import { findPause, laneOf } from "../../record/model/pauses.ts";
import { modelOf } from "../../record/runs/run-config.ts";
import { runView } from "../../record/runs/run-view.ts";
import { getBackfill } from "./lifecycle.ts";

const time = z.iso.datetime().nullable();

const progressView = z.object({
  total: z.int(),
  completed: z.int(),
  failed: z.int(),
  skipped: z.int().describe("Their bytes are gone or cannot be read; the diff names each."),
  remaining: z.int().describe("Still to run."),
  held: z.int().describe("Outside the sample, until the backfill is resumed."),
  promoted: z.int(),
});

const spendingView = z.object({
  input_tokens: z.int(),
  output_tokens: z.int(),
  cost: z.number().nullable(),
  projected_tokens: z.int().nullable(),
  projected_cost: z.number().nullable().describe("Of the remaining and held sources, at the mean of the runs so far."),
});

export const backfillView = spendingView.extend({
  id: z.uuid(),
  status: z.enum(BACKFILL_STATUSES),
  filter: backfillFilter,
  interpretation_config: runView.shape.interpretation_config,
  sample: z.int().nullable(),
  progress: progressView,
  waiting: reasonView.nullable().describe("What holds it up: the quota, or a paused model."),
  created_at: z.iso.datetime(),
  finished_at: time,
  promoted_at: time,
  rolled_back_at: time,
});
export type BackfillView = z.infer<typeof backfillView>;

type Totals = z.infer<typeof progressView> & { input_tokens: number; output_tokens: number; cost: number | null };

export async function viewBackfill(tx: Tx, id: string): Promise<BackfillView> {
  return viewOf(tx, await getBackfill(tx, id));
}

/** Newest first. */
export async function listBackfills(tx: Tx, { limit, cursor }: PageRequest): Promise<Page<BackfillView>> {
  const sql = "select * from backfills where $2::uuid is null or id < $2 order by id desc limit $1";
  const page = toPage(await tx.rows<BackfillRow>(sql, [limit + 1, cursor]), limit);
  const data: BackfillView[] = [];
  for (const backfill of page.data) data.push(await viewOf(tx, backfill));
  return { ...page, data };
}

async function viewOf(tx: Tx, { tenant_id, ...backfill }: BackfillRow): Promise<BackfillView> {
  const { input_tokens, output_tokens, cost, ...progress } = await tx.one<Totals>(
    `select count(*) as total, count(*) filter (where r.status = 'completed') as completed,
       count(*) filter (where r.status = 'failed') as failed, count(*) filter (where state = 'skipped') as skipped,
       count(*) filter (where state = 'waiting' or r.status in ('pending', 'running')) as remaining,
       count(*) filter (where state = 'held') as held, count(*) filter (where state = 'promoted') as promoted,
       coalesce(sum(input_tokens), 0) as input_tokens, coalesce(sum(output_tokens), 0) as output_tokens, sum(cost) as cost
     from backfill_entries e left join lateral (
       select status, input_tokens, output_tokens, cost from runs where id = e.run_id offset 0) r on true
     where e.backfill_id = $1`,
    [backfill.id],
  );
  const ended = progress.completed + progress.failed;
  const scale = ended === 0 ? null : (progress.remaining + progress.held) / ended;
  const model = modelOf(backfill.interpretation_config);
  const pause = model !== undefined && backfill.status === "running" ? await findPause(tx, laneOf(model)) : undefined;
  const spent = model === undefined ? 0 : cost;
  return {
    ...backfill,
    progress,
    waiting: pause?.reason ?? backfill.waiting,
    input_tokens,
    output_tokens,
    cost: spent,
    projected_tokens: scale === null ? null : Math.round((input_tokens + output_tokens) * scale),
    projected_cost: scale === null || spent === null ? null : spent * scale,
  };
}
