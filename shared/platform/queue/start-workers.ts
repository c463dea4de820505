import type { Context } from "../context/context.ts";
import { repeat, type Stop } from "../context/repeat.ts";
import type { WorkerDefinition } from "./definition.ts";
import { StageRunner } from "./stage-runner.ts";

/** Runs the workers in this process. Stopping drains them; close the context afterwards. */
export async function startWorkers(context: Context, definitions: WorkerDefinition[]): Promise<{ stop: Stop }> {
  const workers = await Promise.all(definitions.map((define) => define(context)));
  const runners = workers.flatMap((worker) => worker.stages).map((stage) => new StageRunner(context, stage));
  await context.presence.announce();
  const { reconcileEveryMs } = context.config.services;
  const stopLooking = repeat(context.log, "look for work", reconcileEveryMs, () => wakeThoseWithWork(context, runners));
  return {
    async stop() {
      await stopLooking();
      await Promise.all(runners.map((runner) => runner.stop()));
      await Promise.all(workers.map((worker) => worker.stop?.()));
    },
  };
}

/** In case a wake-up was missed. One query for all stages, as each asking at once would open a connection of its own. */
async function wakeThoseWithWork({ db, config }: Context, runners: StageRunner[]): Promise<void> {
  if (runners.length === 0) return;
  const queues = await db.system((tx) =>
    tx.ids(
      `select q as id from unnest($1::text[]) q
       where exists (select from steps where queue = q and state = 'queued')
         or exists (select from steps where queue = q and state = 'waiting' and due_at < now() + $2 * interval '1 ms')`,
      [runners.map((runner) => runner.queue), config.services.reconcileEveryMs],
    ),
  );
  for (const runner of runners) if (queues.includes(runner.queue)) runner.wake();
}
