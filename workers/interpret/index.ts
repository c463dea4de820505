import { parsersOf } from "../../shared/formats/process-parsers.ts";
import { FILES_QUEUE, MODEL_QUEUE } from "../../shared/platform/queue/catalogue.ts";
import { eachStep, type Stage, type WorkerDefinition } from "../../shared/platform/queue/definition.ts";
import { failRun } from "../../shared/record/pipeline/end-runs.ts";
import { requestReindexing } from "../../shared/record/search/reindex.ts";
import { assetsStage } from "./assets-stage.ts";
import { backfillStage } from "./backfill-stage.ts";
import { startHeartbeat } from "./heartbeat.ts";
import { indexStage } from "./index-stage.ts";
import { interpretRun } from "./interpret-run.ts";
import { finishWithModel } from "./model-run.ts";
import { rulesStage } from "./rules-stage.ts";
import { startRuns } from "./start-runs.ts";

const interpret: WorkerDefinition = async (context) => {
  parsersOf(context).warm();
  await requestReindexing(context.db);
  const heartbeat = startHeartbeat(context);
  const parsing: Omit<Stage, "concurrency" | "batchSize"> = {
    kind: "interpret",
    backoffMs: [1000, 10_000, 60_000],
    async run({ steps, attempt }) {
      const started = await startRuns(context, steps);
      await Promise.all(
        started.map((each) => attempt(each.step, () => heartbeat.during(each.step, () => interpretRun(context, each)))),
      );
    },
    fail: (tx, step, reason) => failRun(tx, context.config, step.subject_id, reason),
  };
  return {
    stages: [
      { ...parsing, concurrency: 4, batchSize: 16 },
      // Twice the parsers, so that reading and committing leave none of them idle.
      { ...parsing, queue: FILES_QUEUE, concurrency: 2 * context.config.parsing.processes, batchSize: 1 },
      {
        kind: "interpret",
        queue: MODEL_QUEUE,
        concurrency: context.config.model.concurrency,
        batchSize: 1,
        backoffMs: [1000, 1000, 2000, 5000, 10_000, 30_000, 60_000],
        run: eachStep((step) => heartbeat.during(step, () => finishWithModel(context, step))),
        fail: parsing.fail,
      },
      backfillStage(context),
      indexStage(context),
      assetsStage(context),
      rulesStage(context),
    ],
    stop: heartbeat.stop,
  };
};

export default interpret;
