import { Argument, type Command } from "commander";
import { reasonOf } from "../../../shared/base/errors/larder-error.ts";
import { examples } from "../arguments.ts";
import { print } from "../output/print.ts";
import { loadWorkers, WORKERS } from "../workers.ts";

const NO_MIGRATE = ["--no-migrate", "refuse an outdated database instead of migrating it"] as const;

export function serveCommand(program: Command): void {
  program
    .command("serve")
    .description("Run the API and the review app alone")
    .option(...NO_MIGRATE)
    .addHelpText("after", examples("DATABASE_URL=postgres://larder@db/larder LARDER_HOST=0.0.0.0 larder serve"))
    .action(async (options: { migrate: boolean }) => {
      const { runApi } = await import("../supervisor/run-api.ts");
      await runApi(options.migrate);
    });
}

export function workerCommand(program: Command): void {
  program
    .command("worker")
    .description("Run the named workers in one process")
    .addArgument(new Argument("<name...>", "the workers").choices(Object.keys(WORKERS)))
    .option("--health", "answer /healthz and /readyz on LARDER_PORT")
    .option(...NO_MIGRATE)
    .addHelpText("after", examples("larder worker interpret", "larder worker fetch store-raw upload-retry"))
    .action(async (names: string[], options: { migrate: boolean; health?: boolean }) => {
      const { serveHealth } = await import("../supervisor/health.ts");
      const { assertCanListen } = await import("../supervisor/port.ts");
      const { runPart } = await import("../supervisor/part.ts");
      const { startWorkers } = await import("../../../shared/platform/queue/start-workers.ts");
      const definitions = await loadWorkers(names);
      await runPart({
        name: names.join("+"),
        migrate: options.migrate,
        check: options.health ? assertCanListen : undefined,
        async start(context) {
          const { proveRoundTrip } = await import("../../../shared/platform/queue/round-trip.ts");
          // Work is accepted while the queues are down, so a failure is reported and stops nothing.
          const failure = await proveRoundTrip(context).catch((error) => reasonOf(error));
          const running = await startWorkers(context, definitions);
          if (failure) {
            context.log.error({ reason: failure }, "a job could not make the round trip through the queues");
            for (const queue of context.presence.queues) context.presence.reportQueue(queue, failure);
          }
          context.log.info({ health: options.health ? await serveHealth(context) : undefined }, "ready");
          return running;
        },
      });
    });
}

export function migrateCommand(program: Command): void {
  program
    .command("migrate")
    .description("Bring the database up to this version")
    .addHelpText("after", examples("DATABASE_URL=postgres://larder@db/larder larder migrate"))
    .action(async () => {
      const { configWithDatabase } = await import("../supervisor/part.ts");
      const { migrate } = await import("../../../shared/platform/db/migrate.ts");
      const { createLogger } = await import("../../../shared/base/log/logger.ts");
      const config = await configWithDatabase();
      await migrate(config, createLogger(config, "migrate"));
      print("The database is up to date.");
    });
}
