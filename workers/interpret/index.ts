import { parsersOf } from "../../shared/parsing/process-parsers.ts";
import type { WorkerDefinition } from "../../shared/queue/definition.ts";
import { failRun } from "../../shared/runs/end-runs.ts";
import { indexStage } from "./index-stage.ts";
import { interpretRun } from "./interpret-run.ts";
import { startRuns } from "./start-runs.ts";

const interpret: WorkerDefinition = async (context) => {
  parsersOf(context).warm();
  return {
    stages: [
      {
        kind: "interpret",
        concurrency: 4,
        batchSize: 16,
        backoffMs: [1000, 10_000, 60_000],
        async run({ steps, attempt }) {
          const started = await startRuns(context, steps);
          await Promise.all(started.map((each) => attempt(each.step, () => interpretRun(context, each))));
        },
        fail: (tx, step, reason) => failRun(tx, context.config, step.subject_id, reason),
      },
      indexStage(context),
    ],
  };
};

export default interpret;
