import type { Config } from "../../shared/base/config/config.ts";
import { messageOf } from "../../shared/base/errors/larder-error.ts";
import { Postpone } from "../../shared/base/errors/step-errors.ts";
import { type Context, perContext } from "../../shared/platform/context/context.ts";
import { newId } from "../../shared/platform/db/ids.ts";
import type { RunRow } from "../../shared/platform/db/schema/runs.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { completeRuns, outcomeOf } from "../../shared/record/pipeline/end-runs.ts";
import { lockSources } from "../../shared/record/pipeline/settle.ts";
import { copyArtifacts, readRunArtifact } from "./run-artifacts.ts";

/** Parsed runs that wait for a model, while their source has no result to show. */
const UNREAD = `from runs r join sources s on s.id = r.source_id
  where r.status in ('pending', 'running') and r.text_hash is not null and r.reason <> 'backfill'
    and s.current_run_id is null and s.storage_deleted_at is null`;

/** The rest follow at the next turn, so that a shutdown never waits for a long backlog. */
const MOST_AT_ONCE = 500;

const sweepsOf = perContext(() => ({ last: Promise.resolve() }));

/** Gives a fallback to every tenant's runs that have waited this long for a model. */
export function showRuleBasedResults(context: Context, waitedMs: number): Promise<void> {
  // An outage fails many runs at once, and sweeps side by side would each read the same texts.
  const sweeps = sweepsOf(context);
  const sweep = (): Promise<void> => addFallbacks(context, waitedMs);
  sweeps.last = sweeps.last.then(sweep, sweep);
  return sweeps.last;
}

async function addFallbacks(context: Context, waitedMs: number): Promise<void> {
  const runs = await context.db.system((tx) =>
    tx.rows<Pick<RunRow, "id" | "tenant_id" | "source_id">>(
      `select r.id, r.tenant_id, r.source_id ${UNREAD} and r.created_at <= now() - $1 * interval '1 ms'
       order by r.id limit ${MOST_AT_ONCE}`,
      [waitedMs],
    ),
  );
  for (const run of runs) {
    try {
      const text = (await readRunArtifact(context, run, "text")) ?? "";
      await context.db.tenant(run.tenant_id, (tx) => addFallback(tx, context.config, run, text));
    } catch (error) {
      context.log.warn({ run_id: run.id, error: messageOf(error) }, "could not show a rule-based result");
      if (error instanceof Postpone) return;
    }
  }
}

/** Makes a waiting run's rule-based reading a completed run of its own, current until the model answers. It is free. */
export async function addFallback(
  tx: Tx,
  config: Config,
  { id, source_id }: Pick<RunRow, "id" | "source_id">,
  text: string,
): Promise<void> {
  await lockSources(tx, [source_id]);
  const waiting = await tx.row<RunRow>(`select r.* ${UNREAD} and r.id = $1`, [id]);
  if (!waiting) return;
  const { extractor_version, schema_version } = waiting.interpretation_config;
  const interpretation_config = { extractor_type: "rule_based" as const, extractor_version, schema_version };
  const run = { id: newId(), source_id, reason: "fallback" as const };
  await tx.insertRaw("runs", [
    { ...run, interpretation_config, status: "completed", finished_at: new Date().toISOString() },
  ]);
  await copyArtifacts(tx, id, run.id, ["text", "markdown"]);
  const outcome = { ...outcomeOf(waiting), interpretation_config, input_tokens: null, output_tokens: null, cost: null };
  await completeRuns(tx, config, [{ run, outcome, text, artifacts: [], blobs: [], entities: [] }]);
}
