import { artifactOf, blobDraftsOf } from "../../shared/artifacts/write.ts";
import { withStoredBlobs } from "../../shared/blobs/write-through.ts";
import { type Context, perContext } from "../../shared/context/context.ts";
import { groupCommit } from "../../shared/db/group-commit.ts";
import { sha256 } from "../../shared/db/ids.ts";
import { finishStep, finishSteps, type Step } from "../../shared/queue/step.ts";
import { completeRuns, type RunResult } from "../../shared/runs/end-runs.ts";
import { readSource } from "./read-source.ts";
import type { StartedRun } from "./start-runs.ts";

export async function interpretRun(context: Context, started: StartedRun): Promise<void> {
  const { step, run } = started;
  if (!run) return finishStep(context, step, async () => {});
  const began = performance.now();
  const { text, markdown, pages, metadata, skipped, completeness, ...found } = await readSource(context, started);
  const artifacts = [artifactOf("text", text, "text/plain")];
  if (markdown !== null && markdown !== text) artifacts.push(artifactOf("markdown", markdown, "text/markdown"));
  const outcome: RunResult["outcome"] = {
    interpretation_config: run.interpretation_config,
    fields: Object.fromEntries(Object.entries(found).filter(([, value]) => value !== null)),
    evidence: null,
    details: { pages, skipped, metadata },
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
  await withStoredBlobs(context, step.tenant_id, blobDraftsOf(artifacts), (blobs) =>
    committerOf(context)(step.tenant_id, { step, run, outcome, text, artifacts, blobs, entities: [] }),
  );
}

/** Runs that end together share one transaction. */
const committerOf = perContext((context) =>
  groupCommit<RunResult & { step: Step }, void>((tenantId, results) =>
    context.db.tenant(tenantId, async (tx) => {
      await finishSteps(
        tx,
        results.map(({ step }) => step),
      );
      await completeRuns(tx, context.config, results);
      return [];
    }),
  ),
);
