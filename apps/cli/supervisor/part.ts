import { type Config, parseConfig } from "../../../shared/base/config/config.ts";
import { readEnvironment } from "../../../shared/base/config/environment.ts";
import { codeOf, LarderError } from "../../../shared/base/errors/larder-error.ts";
import { createLogger } from "../../../shared/base/log/logger.ts";
import type { Context } from "../../../shared/platform/context/context.ts";
import { openContext } from "../../../shared/platform/context/open-context.ts";
import { migrate } from "../../../shared/platform/db/migrate.ts";
import { note } from "../output/print.ts";
import { type Report, SUPERVISED } from "./child.ts";
import { DRAIN_MS, type Shutdown, watchForShutdown } from "./shutdown.ts";
import { visit } from "./visit.ts";

/** Without its supervisor a child has lost the embedded database too, so there is little to wait for. */
const ORPHAN_MS = 1500;

export interface Part {
  url?: string;
  stop(): Promise<void>;
}

export interface PartOptions {
  name: string;
  migrate: boolean;
  /** Runs before anything is opened. */
  check?(config: Config): Promise<void>;
  start(context: Context, supervised: boolean): Promise<Part>;
}

/** The settings of `serve`, `worker` and `migrate`, with the database of a running `up` if none is named. */
export async function configWithDatabase(): Promise<Config> {
  const env = readEnvironment();
  const config = parseConfig(env);
  if (config.services.databaseUrl !== undefined) return config;
  const running = await visit(config.server.dataDir, "up");
  await running?.leave();
  if (running && !running.onDemand) return parseConfig({ ...env, DATABASE_URL: running.databaseUrl });
  throw new LarderError(
    "NO_DATABASE",
    `There is no database to use. Set DATABASE_URL, or run \`larder up\` on ${config.server.dataDir}, which starts one.`,
  );
}

/** Runs the API or some workers as this whole process, until a signal has drained them. */
export async function runPart(options: PartOptions): Promise<never> {
  const supervised = readEnvironment()[SUPERVISED] !== undefined && process.send !== undefined;
  const shutdown = watchForShutdown(() => process.exit(1));
  void shutdown.requested.then(() => setTimeout(cutOff, DRAIN_MS).unref());
  if (supervised) endWithSupervisor(shutdown);

  let context: Context | undefined;
  let part: Part;
  try {
    const config = await configWithDatabase();
    await options.check?.(config);
    if (options.migrate) await migrate(config, createLogger(config, options.name));
    context = await openContext(config, options.name);
    part = await options.start(context, supervised);
  } catch (error) {
    await context?.close();
    const message = error instanceof LarderError ? error.message : String((error as Error).stack ?? error);
    // The supervisor says it once, where each of its children would.
    if (supervised) await report({ ready: false, message, final: codeOf(error) === "SCHEMA_TOO_NEW" });
    else note(`larder: ${message}`);
    process.exit(1);
  }
  if (supervised) await report({ ready: true, url: part.url });

  const outdated = await Promise.race([shutdown.requested, context.outdated]);
  if (outdated) {
    if (supervised) await report({ ready: false, message: outdated.message, final: true });
    else note(`larder: ${outdated.message}`);
    shutdown.request();
  }
  context.log.info("draining");
  await part.stop();
  await context.close();
  // A library's idle socket or timer must not hold up a stop.
  process.exit(outdated ? 1 : 0);
}

function cutOff(): never {
  note(`larder: work was still in hand after ${DRAIN_MS / 1000} s. It is on record, and will be taken up again.`);
  process.exit(1);
}

function endWithSupervisor(shutdown: Shutdown): void {
  const orphaned = (): void => {
    shutdown.request();
    // The whole group, parsers included: the supervisor made this process its leader.
    const endGroup = (): void => void process.kill(-process.pid, "SIGKILL");
    process.once("exit", endGroup);
    setTimeout(endGroup, ORPHAN_MS);
  };
  if (process.connected) process.once("disconnect", orphaned);
  else orphaned();
}

function report(message: Report): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, undefined, undefined, resolve));
}
