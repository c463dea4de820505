import { withStoredBlobs } from "../../shared/platform/blobs/write-through.ts";
import { type Context, perContext } from "../../shared/platform/context/context.ts";
import { groupCommit } from "../../shared/platform/db/group-commit.ts";
import { sha256 } from "../../shared/platform/db/ids.ts";
import { finishStep, finishSteps, type Step } from "../../shared/platform/queue/step.ts";
import { artifactOf, blobDraftsOf } from "../../shared/record/artifacts/write.ts";
import { completeRuns, type RunResult } from "../../shared/record/pipeline/end-runs.ts";
import { modelOf } from "../../shared/record/runs/run-config.ts";
import { awaitFollowed, leadsOn, readFollowed, wasWaiting } from "./followed.ts";
import { handToModel } from "./hand-over.ts";
import { readSource } from "./read-source.ts";
import { completeIfRulesSpareModel } from "./rules-stage.ts";
import { findSameText, repeatResult } from "./same-text.ts";
import { findSameTextHashes, findShownResults } from "./shown-results.ts";
import { refuseStandIn } from "./stand-ins.ts";
import type { StartedRun } from "./start-runs.ts";

const BUSY_GAP_MS = 150;

export async function interpretRun(context: Context, started: StartedRun): Promise<void> {
  const { step, run } = started;
  if (!run) return finishStep(context, step, async () => {});
  // Asked before parsing, so that a long wait does not parse the first page again and again.
  if (wasWaiting(step)) await awaitFollowed(context, run);
  const began = performance.now();
  const first = await readSource(context, started, run.interpretation_config);
  const isNewCapture = started.source.replaces_result && started.source.current_run_id === null;
  const shown = isNewCapture && run.reason !== "reinterpret" ? await findShownResults(context, run) : [];
  await refuseStandIn(context, first, shown);
  if (leadsOn(first)) await awaitFollowed(context, run);
  const { document, followed } = leadsOn(first)
    ? await readFollowed(context, started, run, first)
    : { document: first };
  const { text, markdown, pages, metadata, skipped, completeness, ...found } = document;
  const same_text_as = await findSameTextHashes(context, run, text, shown);
  const artifacts = [artifactOf("text", text, "text/plain")];
  if (markdown !== null && markdown !== text) artifacts.push(artifactOf("markdown", markdown, "text/markdown"));
  const outcome: RunResult["outcome"] = {
    interpretation_config: run.interpretation_config,
    fields: Object.fromEntries(Object.entries(found).filter(([, value]) => value !== null)),
    evidence: null,
    details: { pages, skipped, metadata, followed, ...(same_text_as.length > 0 && { same_text_as }) },
    text_hash: text === "" ? started.source.content_hash : sha256(text),
    confidence: null,
    unknown_field_count: 0,
    extraction_completeness: completeness,
    input_tokens: null,
    output_tokens: null,
    cost: null,
    duration_ms: Math.round(performance.now() - began),
    repeats_run_id: null,
  };
  const earlier = started.source.replaces_result ? await findSameText(context, run, outcome.text_hash) : undefined;
  await withStoredBlobs(context, step.tenant_id, blobDraftsOf(artifacts), async (blobs) => {
    const result = { run, outcome, text, artifacts, blobs, entities: [] };
    if (earlier) return repeatResult(context, step, result, earlier);
    // A wall never gets this far, and a file with no text gives a model nothing to read.
    const model = modelOf(run.interpretation_config);
    if (model === undefined || text.trim() === "") return committerOf(context)(step.tenant_id, { step, ...result });
    if (!(await completeIfRulesSpareModel(context, step, result))) await handToModel(context, step, result, model);
  });
}

/** Runs that end together share one transaction. */
const committerOf = perContext((context) =>
  groupCommit<RunResult & { step: Step }, void>(
    (tenantId, results) =>
      context.db.tenant(tenantId, async (tx) => {
        await finishSteps(
          tx,
          results.map(({ step }) => step),
        );
        await completeRuns(tx, context.config, results);
        return [];
      }),
    BUSY_GAP_MS,
  ),
);
