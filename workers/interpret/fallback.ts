import { and, eq, isNotNull, isNull, lte, ne } from "drizzle-orm";
import type { Config } from "../../shared/base/config/config.ts";
import { Postpone } from "../../shared/base/errors/step-errors.ts";
import { type Context, perContext } from "../../shared/platform/context/context.ts";
import { sources } from "../../shared/platform/db/schema/blobs.ts";
import type { RunRow } from "../../shared/platform/db/schema/runs.ts";
import { runs } from "../../shared/platform/db/schema/runs.ts";
import { ago, hasRow } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { copyArtifacts } from "../../shared/record/artifacts/write.ts";
import { completeRuns, outcomeOf } from "../../shared/record/pipeline/end-runs.ts";
import { lockSources } from "../../shared/record/pipeline/settle.ts";
import { insertFallbackRun } from "../../shared/record/runs/open-runs.ts";
import { RUN_IS_ACTIVE } from "../../shared/record/runs/run-view.ts";
import { selectorsOf } from "../../shared/record/runs/selectors.ts";
import { readRunArtifact } from "./run-artifacts.ts";

/** Parsed runs that wait for a model, while their source has no result to show. */
const IS_UNREAD = and(
  RUN_IS_ACTIVE,
  isNotNull(runs.text_hash),
  ne(runs.reason, "backfill"),
  hasRow(sources, eq(sources.id, runs.source_id), isNull(sources.current_run_id), isNull(sources.storage_deleted_at)),
);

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
  const unread = await context.db.system((tx) =>
    tx
      .select({ id: runs.id, tenant_id: runs.tenant_id, source_id: runs.source_id })
      .from(runs)
      .where(and(IS_UNREAD, lte(runs.created_at, ago(waitedMs))))
      .orderBy(runs.id)
      .limit(MOST_AT_ONCE),
  );
  for (const run of unread) {
    try {
      const text = (await readRunArtifact(context, run, "text")) ?? "";
      await context.db.tenant(run.tenant_id, (tx) => addFallback(tx, context.config, run, text));
    } catch (error) {
      context.log.warn({ run_id: run.id, err: error }, "could not show a rule-based result");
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
  const [waiting] = await tx
    .select()
    .from(runs)
    .where(and(eq(runs.id, id), IS_UNREAD));
  if (!waiting) return;
  const { extractor_version, schema_version } = waiting.interpretation_config;
  const interpretation_config = {
    extractor_type: "rule_based" as const,
    extractor_version,
    schema_version,
    ...selectorsOf(waiting.interpretation_config),
  };
  const run = await insertFallbackRun(tx, source_id, interpretation_config);
  await copyArtifacts(tx, id, run.id, ["text", "markdown"]);
  const outcome = { ...outcomeOf(waiting), interpretation_config, input_tokens: null, output_tokens: null, cost: null };
  await completeRuns(tx, config, [{ run, outcome, text, artifacts: [], blobs: [], entities: [] }]);
}
