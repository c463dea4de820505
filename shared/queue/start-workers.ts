import type { Context } from "../context/context.ts";
import type { Stop } from "../context/repeat.ts";
import type { WorkerDefinition } from "./definition.ts";
import { StageRunner } from "./stage-runner.ts";

/** Runs the workers in this process. Stopping drains them; close the context afterwards. */
export async function startWorkers(context: Context, definitions: WorkerDefinition[]): Promise<{ stop: Stop }> {
  const workers = await Promise.all(definitions.map((define) => define(context)));
  const runners = workers.flatMap((worker) => worker.stages).map((stage) => new StageRunner(context, stage));
  await context.presence.announce();
  return {
    async stop() {
      await Promise.all(runners.map((runner) => runner.stop()));
      await Promise.all(workers.map((worker) => worker.stop?.()));
    },
  };
}
