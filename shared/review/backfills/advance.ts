import type { SQL } from "drizzle-orm";
import { and, eq, getTableColumns, isNull } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { type Reason, reasonOf } from "../../base/errors/larder-error.ts";
import { given, givenRows } from "../../platform/db/bulk.ts";
import type { BackfillRow } from "../../platform/db/schema/backfills.ts";
import { backfill_entries, backfills } from "../../platform/db/schema/backfills.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import { blobs, sources } from "../../platform/db/schema/blobs.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, countWhere, NOW, one, scalar } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { BlobStatus } from "../../platform/db/vocabulary.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { assertInterpretable } from "../../record/pipeline/reinterpret.ts";
import { openRuns } from "../../record/runs/open-runs.ts";
import { modelOf } from "../../record/runs/run-config.ts";
import { RUN_IS_ACTIVE } from "../../record/runs/run-view.ts";
import { overRunQuota } from "../../record/sources/quotas.ts";

/** An open run uses quota and blocks a reinterpretation, so only enough are open to keep the workers busy. */
const PACE = { rule_based: { window: 256, everyMs: 150 }, model: { window: 128, everyMs: 500 } };

/** One turn: opens the next runs behind all other work, and records the next turn, or else completes the backfill. */
export async function advanceBackfill(tx: Tx, config: Config, id: string): Promise<void> {
  const [backfill] = await tx
    .select()
    .from(backfills)
    .where(and(eq(backfills.id, id), eq(backfills.status, "running")))
    .for("no key update");
  if (!backfill) return;
  const { window, everyMs } = PACE[modelOf(backfill.interpretation_config) ? "model" : "rule_based"];
  const open = await countOpenRuns(tx, id);
  const { opened, overQuota } = await openNext(tx, backfill, window - open);
  const [waiting] = await tx
    .select({ id: backfill_entries.source_id })
    .from(backfill_entries)
    .where(waitsIn(id))
    .limit(1);
  if (open + opened === 0 && !waiting) {
    await tx
      .update(backfills)
      .set({ status: "completed", waiting: null, finished_at: NOW })
      .where(eq(backfills.id, id));
    return;
  }
  const reason = overQuota ? reasonOf(overRunQuota()) : null;
  if (reason?.code !== backfill.waiting?.code) {
    await tx.update(backfills).set({ waiting: reason }).where(eq(backfills.id, id));
  }
  // Waiting for next month's quota is not work under way.
  const stalled = overQuota && open + opened === 0;
  const delayMs = stalled ? config.services.reconcileEveryMs : everyMs;
  await recordSteps(tx, [{ kind: "backfill", subjectId: id, delayMs, scheduled: stalled }]);
}

/** The filter is kept out of WHERE, so that Postgres reads the few open runs and not all of the backfill's. */
async function countOpenRuns(tx: Tx, id: string): Promise<number> {
  return (
    await one(
      tx
        .select({ open: countWhere(eq(runs.backfill_id, id)) })
        .from(runs)
        .where(RUN_IS_ACTIVE),
    )
  ).open;
}

function waitsIn(backfillId: string): SQL | undefined {
  return and(eq(backfill_entries.backfill_id, backfillId), eq(backfill_entries.state, "waiting"));
}

/** The next sources to run. One that has another run open is left until that has ended. */
function nextSources(tx: Tx, backfillId: string, limit: number) {
  const openRun = scalar(
    tx
      .select({ id: runs.id })
      .from(runs)
      .where(and(eq(runs.source_id, backfill_entries.source_id), RUN_IS_ACTIVE)),
  );
  const next = tx
    .select({ source_id: backfill_entries.source_id })
    .from(backfill_entries)
    .where(and(waitsIn(backfillId), isNull(openRun)))
    .orderBy(backfill_entries.source_id)
    .limit(limit)
    .as("next");
  return tx
    .select({
      ...getTableColumns(sources),
      blob_status: scalar(tx.select({ status: blobs.status }).from(blobs).where(eq(blobs.id, sources.blob_id))),
    })
    .from(sources)
    .where(anyOf(sources.id, tx.select().from(next)))
    .orderBy(sources.id);
}

async function openNext(tx: Tx, backfill: BackfillRow, room: number): Promise<{ opened: number; overQuota: boolean }> {
  const candidates = await nextSources(tx, backfill.id, Math.max(0, room));
  const judged = candidates.map((source) => ({ source, reason: reasonToSkip(source, source.blob_status) }));
  const readable = judged.flatMap(({ source, reason }) => (reason ? [] : [source]));
  const openings = await openRuns(
    tx,
    readable.map((source) => ({
      sourceId: source.id,
      config: backfill.interpretation_config,
      reason: "backfill",
      priority: PRIORITY.backfill,
      previousRunId: source.current_run_id,
      backfillId: backfill.id,
    })),
  );
  const opened = openings.flatMap((opening, at) =>
    typeof opening === "object"
      ? [{ source_id: readable[at]?.id, state: "opened" as const, run_id: opening.runId }]
      : [],
  );
  const skipped = judged.flatMap(({ source, reason }) =>
    reason ? [{ source_id: source.id, state: "skipped" as const, reason }] : [],
  );
  const { backfill_id, source_id, state, run_id, reason } = backfill_entries;
  await tx
    .update(backfill_entries)
    .set({ state: given(state), run_id: given(run_id), reason: given(reason) })
    .from(givenRows(backfill_entries, [...opened, ...skipped]))
    .where(
      and(
        eq(backfill_id, backfill.id),
        eq(source_id, given(source_id)),
        anyOf(
          source_id,
          candidates.map((source) => source.id),
        ),
      ),
    );
  return { opened: opened.length, overQuota: openings.includes("over_quota") };
}

function reasonToSkip(source: SourceRow, blobStatus: BlobStatus | null): Reason | undefined {
  try {
    assertInterpretable(source, blobStatus);
    return undefined;
  } catch (error) {
    return reasonOf(error);
  }
}
