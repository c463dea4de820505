import { count, eq, inArray, or, sql, sum } from "drizzle-orm";
import { z } from "zod";
import { reasonView } from "../../base/errors/reason-view.ts";
import { backfillFilter } from "../../platform/db/json/backfill-filter.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import type { BackfillRow } from "../../platform/db/schema/backfills.ts";
import { backfill_entries, backfills } from "../../platform/db/schema/backfills.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { countWhere, one, total } from "../../platform/db/sql.ts";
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

export async function viewBackfill(tx: Tx, id: string): Promise<BackfillView> {
  return viewOf(tx, await getBackfill(tx, id));
}

/** Newest first. */
export async function listBackfills(tx: Tx, request: PageRequest): Promise<Page<BackfillView>> {
  const page = await readPage(tx.select().from(backfills), backfills.id, request);
  const data: BackfillView[] = [];
  for (const backfill of page.data) data.push(await viewOf(tx, backfill));
  return { ...page, data };
}

function readTotals(tx: Tx, id: string) {
  const { state } = backfill_entries;
  // The limit makes Postgres look up each entry's run, instead of reading all runs.
  const run = tx.select().from(runs).where(eq(runs.id, backfill_entries.run_id)).limit(1).as("run");
  return one(
    tx
      .select({
        total: count(),
        completed: countWhere(eq(run.status, "completed")),
        failed: countWhere(eq(run.status, "failed")),
        skipped: countWhere(eq(state, "skipped")),
        remaining: countWhere(or(eq(state, "waiting"), inArray(run.status, ["pending", "running"]))),
        held: countWhere(eq(state, "held")),
        promoted: countWhere(eq(state, "promoted")),
        input_tokens: total(run.input_tokens),
        output_tokens: total(run.output_tokens),
        cost: sum(run.cost).mapWith((cost): number | null => cost),
      })
      .from(backfill_entries)
      .leftJoinLateral(run, sql`true`)
      .where(eq(backfill_entries.backfill_id, id)),
  );
}

async function viewOf(tx: Tx, { tenant_id, ...backfill }: BackfillRow): Promise<BackfillView> {
  const { input_tokens, output_tokens, cost, ...progress } = await readTotals(tx, backfill.id);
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
