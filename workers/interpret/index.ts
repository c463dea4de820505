import { parsersOf } from "../../shared/parsing/process-parsers.ts";
import { MODEL_QUEUE } from "../../shared/queue/catalogue.ts";
import { eachStep, type Stage, type WorkerDefinition } from "../../shared/queue/definition.ts";
import { failRun } from "../../shared/runs/end-runs.ts";
import { backfillStage } from "./backfill-stage.ts";
import { startHeartbeat } from "./heartbeat.ts";
import { indexStage } from "./index-stage.ts";
import { interpretRun } from "./interpret-run.ts";
import { finishWithModel } from "./model-run.ts";
import { startRuns } from "./start-runs.ts";

const interpret: WorkerDefinition = async (context) => {
  parsersOf(context).warm();
  const heartbeat = startHeartbeat(context);
  const fail: Stage["fail"] = (tx, step, reason) => failRun(tx, context.config, step.subject_id, reason);
  return {
    stages: [
      {
        kind: "interpret",
        concurrency: 4,
        batchSize: 16,
        backoffMs: [1000, 10_000, 60_000],
        async run({ steps, attempt }) {
          const started = await startRuns(context, steps);
          await Promise.all(
            started.map((each) =>
              attempt(each.step, () => heartbeat.during(each.step, () => interpretRun(context, each))),
            ),
          );
        },
        fail,
      },
      indexStage(context),
      {
        kind: "interpret",
        queue: MODEL_QUEUE,
        concurrency: context.config.model.concurrency,
        batchSize: 1,
        backoffMs: [1000, 1000, 2000, 5000, 10_000, 30_000, 60_000],
        run: eachStep((step) => heartbeat.during(step, () => finishWithModel(context, step))),
        fail,
      },
      backfillStage(context),
    ],
    stop: heartbeat.stop,
  };
};

export default interpret;
