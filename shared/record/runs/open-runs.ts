import { isText } from "../../base/mime/types.ts";
import { newId } from "../../platform/db/ids.ts";
import type { RunConfig } from "../../platform/db/json/run-config.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { RunReason } from "../../platform/db/vocabulary.ts";
import { FILES_QUEUE } from "../../platform/queue/catalogue.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { countRuns, runRoom } from "../sources/quotas.ts";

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
  const opened = await tx.insertRaw<{ id: string; source_id: string; mime: string; small: boolean }>(
    "runs",
    [...allowed].map((request) => ({
      id: newId(),
      source_id: request.sourceId,
      reason: request.reason,
      backfill_id: request.backfillId ?? null,
      previous_run_id: request.previousRunId ?? null,
      interpretation_config: request.config,
    })),
    `on conflict (source_id) where status in ('pending', 'running') do nothing
     returning id, source_id, (select mime from sources where id = runs.source_id),
       (select byte_size <= ${BATCHED_BYTES} from sources where id = runs.source_id) as small`,
  );
  const runs = new Map(opened.map((run) => [run.source_id, run]));
  await countRuns(tx, opened.length);
  await recordSteps(
    tx,
    requests.flatMap(({ sourceId, priority }) => {
      const run = runs.get(sourceId);
      if (!run) return [];
      const queue = run.small && isText(run.mime) ? undefined : FILES_QUEUE;
      return [{ kind: "interpret" as const, subjectId: run.id, priority, queue }];
    }),
  );
  return requests.map((request) => {
    const runId = runs.get(request.sourceId)?.id;
    if (runId) return { runId };
    return allowed.has(request) || busy.has(request.sourceId) ? "in_progress" : "over_quota";
  });
}
