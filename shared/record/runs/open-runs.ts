import { and } from "drizzle-orm";
import { isText } from "../../base/mime/types.ts";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import type { RunConfig } from "../../platform/db/json/run-config.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import type { RunRow } from "../../platform/db/schema/runs.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, columnOfRow, NOW, one, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { RunReason } from "../../platform/db/vocabulary.ts";
import { FILES_QUEUE } from "../../platform/queue/catalogue.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { countRuns, runRoom } from "../sources/quotas.ts";
import { RUN_IS_ACTIVE } from "./run-view.ts";
import { findStandingSelectors } from "./selectors.ts";

/** A batch is held in memory whole, so larger sources go one to a job. */
const BATCHED_BYTES = 2 * 2 ** 20;

export interface RunRequest {
  sourceId: string;
  config: RunConfig;
  reason: RunReason;
  priority: number;
  previousRunId?: string | null;
  backfillId?: string;
}

export type Opening = { runId: string } | "in_progress" | "over_quota";

/** A fallback has no step and is free. It is made as ended, since the source's one active run is the one that it stands in for. */
export async function insertFallbackRun(tx: Tx, sourceId: string, config: RunConfig): Promise<RunRow> {
  return one(
    tx
      .insert(runs)
      .values({
        id: newId(),
        source_id: sourceId,
        reason: "fallback",
        interpretation_config: config,
        status: "completed",
        finished_at: NOW,
      })
      .returning(),
  );
}

/**
 * Opens a run and its interpret step for each source, as far as the quota goes. Requests name distinct sources. A unique
 * index allows one active run for a source, so of two transactions that try, one is told "in_progress".
 */
export async function openRuns(tx: Tx, requests: RunRequest[]): Promise<Opening[]> {
  if (requests.length === 0) return [];
  const room = await runRoom(tx);
  const sourceIds = requests.map((request) => request.sourceId);
  const active = tx
    .select({ id: runs.source_id })
    .from(runs)
    .where(and(anyOf(runs.source_id, sourceIds), RUN_IS_ACTIVE));
  const busy = new Set(room < requests.length ? await valuesOf(active) : []);
  const allowed = new Set(requests.filter((request) => !busy.has(request.sourceId)).slice(0, room));
  const standing = await findStandingSelectors(tx, sourceIds);
  const opened = await insertRows(
    tx,
    runs,
    [...allowed].map((request) => ({
      id: newId(),
      source_id: request.sourceId,
      reason: request.reason,
      backfill_id: request.backfillId ?? null,
      previous_run_id: request.previousRunId ?? null,
      interpretation_config: { ...standing.get(request.sourceId), ...request.config },
    })),
  )
    .onConflictDoNothing({ target: runs.source_id, where: RUN_IS_ACTIVE })
    .returning({
      id: runs.id,
      source_id: runs.source_id,
      mime: columnOfRow(sources.mime, runs.source_id),
      size: columnOfRow(sources.byte_size, runs.source_id),
    });
  const bySource = new Map(opened.map((run) => [run.source_id, run]));
  await countRuns(tx, opened.length);
  await recordSteps(
    tx,
    requests.flatMap(({ sourceId, priority }) => {
      const run = bySource.get(sourceId);
      if (!run) return [];
      const queue = (run.size ?? 0) <= BATCHED_BYTES && isText(run.mime ?? "") ? undefined : FILES_QUEUE;
      return [{ kind: "interpret" as const, subjectId: run.id, priority, queue }];
    }),
  );
  return requests.map((request) => {
    const runId = bySource.get(request.sourceId)?.id;
    if (runId) return { runId };
    return allowed.has(request) || busy.has(request.sourceId) ? "in_progress" : "over_quota";
  });
}
