import { newId } from "../db/ids.ts";
import type { Tx } from "../db/transaction.ts";
import type { RunReason } from "../db/vocabulary.ts";
import { recordSteps } from "../queue/record-steps.ts";
import { countRuns, runRoom } from "../quotas/quotas.ts";
import type { RunConfig } from "./run-config.ts";

export interface RunRequest {
  sourceId: string;
  config: RunConfig;
  reason: RunReason;
  priority: number;
  previousRunId?: string | null;
  backfillId?: string;
}

export type Opening = { runId: string } | "in_progress" | "over_quota";

/**
 * Opens a run and its interpret step for each source, as far as the quota goes. Requests name distinct sources. A unique
 * index allows one active run for a source, so of two transactions that try, one is told "in_progress".
 */
export async function openRuns(tx: Tx, requests: RunRequest[]): Promise<Opening[]> {
  if (requests.length === 0) return [];
  const room = await runRoom(tx);
  const busy = new Set(
    room < requests.length
      ? await tx.ids(
          "select source_id as id from runs where source_id = any($1) and status in ('pending', 'running')",
          [requests.map((request) => request.sourceId)],
        )
      : [],
  );
  const allowed = new Set(requests.filter((request) => !busy.has(request.sourceId)).slice(0, room));
  const opened = await tx.insert<{ id: string; source_id: string }>(
    "runs",
    [...allowed].map((request) => ({
      id: newId(),
      source_id: request.sourceId,
      reason: request.reason,
      backfill_id: request.backfillId ?? null,
      previous_run_id: request.previousRunId ?? null,
      interpretation_config: request.config,
    })),
    "on conflict (source_id) where status in ('pending', 'running') do nothing returning id, source_id",
  );
  const runIds = new Map(opened.map((run) => [run.source_id, run.id]));
  await countRuns(tx, opened.length);
  await recordSteps(
    tx,
    requests.flatMap(({ sourceId, priority }) => {
      const subjectId = runIds.get(sourceId);
      return subjectId ? [{ kind: "interpret" as const, subjectId, priority }] : [];
    }),
  );
  return requests.map((request) => {
    const runId = runIds.get(request.sourceId);
    if (runId) return { runId };
    return allowed.has(request) || busy.has(request.sourceId) ? "in_progress" : "over_quota";
  });
}
