import type { SQL } from "drizzle-orm";
import { and, eq, lt, or, sql } from "drizzle-orm";
import type { Context } from "../context/context.ts";
import { repeat, type Stop } from "../context/repeat.ts";
import { steps } from "../db/schema/steps.ts";
import { fromNow, hasRow, list, valuesOf } from "../db/sql.ts";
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
  const names = runners.map((runner) => runner.queue);
  const queues = await db.system((tx) => {
    const name = sql<string>`name`;
    const has = (condition: SQL | undefined): SQL => hasRow(steps, eq(steps.queue, name), condition);
    const dueSoon = and(eq(steps.state, "waiting"), lt(steps.due_at, fromNow(config.services.reconcileEveryMs)));
    return valuesOf(
      tx
        .select({ name })
        .from(sql`unnest(${list(names)}::text[]) name`)
        .where(or(has(eq(steps.state, "queued")), has(dueSoon))),
    );
  });
  for (const runner of runners) if (queues.includes(runner.queue)) runner.wake();
}
