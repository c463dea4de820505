import type { Config } from "../../base/config/config.ts";
import { type Reason, reasonOf } from "../../base/errors/larder-error.ts";
import type { BackfillRow } from "../../platform/db/schema/backfills.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { BlobStatus } from "../../platform/db/vocabulary.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { assertInterpretable } from "../../record/pipeline/reinterpret.ts";
import { openRuns } from "../../record/runs/open-runs.ts";
import { modelOf } from "../../record/runs/run-config.ts";
import { overRunQuota } from "../../record/sources/quotas.ts";

/** An open run uses quota and blocks a reinterpretation, so only enough are open to keep the workers busy. */
const PACE = { rule_based: { window: 256, everyMs: 150 }, model: { window: 128, everyMs: 500 } };
const ACTIVE = "status in ('pending', 'running')";

type Candidate = SourceRow & { blob_status: BlobStatus | null };

/** One turn: opens the next runs behind all other work, and records the next turn, or else completes the backfill. */
export async function advanceBackfill(tx: Tx, config: Config, id: string): Promise<void> {
  const backfill = await tx.row<BackfillRow>(
    "select * from backfills where id = $1 and status = 'running' for no key update",
    [id],
  );
  if (!backfill) return;
  const { window, everyMs } = PACE[modelOf(backfill.interpretation_config) ? "model" : "rule_based"];
  const { open } = await tx.one<{ open: number }>(
    `with active as materialized (select backfill_id from runs where ${ACTIVE})
     select count(*) as open from active where backfill_id = $1`,
    [id],
  );
  const { opened, overQuota } = await openNext(tx, backfill, window - open);
  const waiting = await tx.row("select from backfill_entries where backfill_id = $1 and state = 'waiting' limit 1", [
    id,
  ]);
  if (open + opened === 0 && !waiting) {
    await tx.run("update backfills set status = 'completed', waiting = null, finished_at = now() where id = $1", [id]);
    return;
  }
  const reason = overQuota ? reasonOf(overRunQuota()) : null;
  if (reason?.code !== backfill.waiting?.code) {
    await tx.run("update backfills set waiting = $2 where id = $1", [id, reason && JSON.stringify(reason)]);
  }
  // Waiting for next month's quota is not work under way.
  const stalled = overQuota && open + opened === 0;
  const delayMs = stalled ? config.services.reconcileEveryMs : everyMs;
  await recordSteps(tx, [{ kind: "backfill", subjectId: id, delayMs, scheduled: stalled }]);
}

async function openNext(tx: Tx, backfill: BackfillRow, room: number): Promise<{ opened: number; overQuota: boolean }> {
  // A source that is busy with another run is passed over until that has ended.
  const candidates = await tx.rows<Candidate>(
    `select s.*, (select status from blobs where id = s.blob_id) as blob_status from (
       select source_id from backfill_entries e where backfill_id = $1 and state = 'waiting'
         and (select true from runs where source_id = e.source_id and ${ACTIVE}) is null
       order by source_id limit $2) next, lateral (select * from sources where id = next.source_id offset 0) s`,
    [backfill.id, Math.max(0, room)],
  );
  const judged = candidates.map((source) => ({ source, reason: whyNot(source) }));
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
    typeof opening === "object" ? [{ source_id: readable[at]?.id, state: "opened", run_id: opening.runId }] : [],
  );
  const skipped = judged.flatMap(({ source, reason }) =>
    reason ? [{ source_id: source.id, state: "skipped", reason }] : [],
  );
  await tx.run(
    `update backfill_entries e set state = n.state, run_id = n.run_id, reason = n.reason
     from json_populate_recordset(null::backfill_entries, $2) n
     where e.backfill_id = $1 and e.source_id = n.source_id and e.source_id = any($3)`,
    [backfill.id, JSON.stringify([...opened, ...skipped]), candidates.map((source) => source.id)],
  );
  return { opened: opened.length, overQuota: openings.includes("over_quota") };
}

function whyNot(source: Candidate): Reason | undefined {
  try {
    assertInterpretable(source, source.blob_status);
    return undefined;
  } catch (error) {
    return reasonOf(error);
  }
}
