import { type Environment, parseConfig } from "../../../shared/base/config/config.ts";
import { readEnvironment } from "../../../shared/base/config/environment.ts";
import { codeOf, LarderError, messageOf } from "../../../shared/base/errors/larder-error.ts";
import type { StatusView } from "../../../shared/operations/status.ts";
import { Client } from "../client/client.ts";
import { awaitWork } from "../client/idle.ts";
import { withRetries } from "../client/retries.ts";
import type { Inputs } from "../ingest/inputs.ts";
import { note, print, printJson, printResult } from "../output/print.ts";
import { printStatus } from "../output/status.ts";
import { Supervisor } from "./supervisor.ts";

export interface UpOptions {
  once?: boolean;
  interpret: boolean;
  approve?: boolean;
  json?: boolean;
  onDemand?: boolean;
}

/** `larder up`. */
export async function runUp(typed: string[], options: UpOptions): Promise<void> {
  const env = readEnvironment();
  const inputs = typed.length > 0 ? await prepareInputs(typed, env) : undefined;
  // Only a server that stays has a log that anyone follows.
  if (options.once || options.onDemand) env.LARDER_LOG_LEVEL ||= "warn";
  if (options.onDemand) Object.assign(env, { LARDER_HOST: "127.0.0.1", LARDER_PORT: "0" });

  const supervisor = new Supervisor(env, options.onDemand ?? false);
  const { signal, requested } = supervisor.shutdown;
  try {
    const server = await supervisor.start();
    if (server && !options.onDemand) {
      const client = new Client(server.url, server.token);
      await greet(client, supervisor, options);
      const succeeded = await work(client, inputs, options, signal).catch((error: unknown) => {
        if (options.once || signal.aborted) throw error;
        note(`larder: ${messageOf(error)}`);
      });
      if (options.once) process.exitCode = succeeded ? 0 : 1;
      else if (inputs) note(`Still serving at ${server.url}. Ctrl-C stops.`);
    }
    if (!options.once) await requested;
    else if (!server) throw signal.reason;
  } catch (error) {
    // The command that asked for this server will use the one that got there first.
    if (options.onDemand && codeOf(error) === "ALREADY_RUNNING") return;
    if (!signal.aborted) throw error;
    if (options.once) throw new LarderError("INTERRUPTED", "Stopped early. The next start takes up what was added.");
  } finally {
    await supervisor.stop();
  }
}

/** Reads the inputs before anything starts, and lets this start reach the private hosts among them. */
async function prepareInputs(typed: string[], env: Environment): Promise<Inputs> {
  const config = parseConfig(env);
  const inputs = await (await import("../ingest/inputs.ts")).readInputs(typed, config.server.dataDir);
  const hosts = await (await import("../ingest/private-hosts.ts")).privateHostsOf(inputs.undecided, config);
  if (hosts.length > 0) {
    env.LARDER_ALLOW_PRIVATE = [...config.fetch.allowPrivate, ...hosts].join(",");
    note(`Allowing the private ${hosts.join(", ")} for this start. LARDER_ALLOW_PRIVATE makes that last.`);
  }
  return inputs;
}

async function greet(client: Client, { config, shutdown }: Supervisor, options: UpOptions): Promise<void> {
  if (options.once) return note(`Larder is ready at ${client.url}`);
  const link = await withRetries(() => client.post("/sign-in-links"), shutdown.signal);
  if (options.json) return printJson({ url: client.url, sign_in_url: link.url, data_dir: config.server.dataDir });
  print(`Larder is ready at ${client.url}\n  Sign in: ${link.url}\n  Data:    ${config.server.dataDir}\n`);
}

/** Says whether all went well. */
async function work(
  client: Client,
  inputs: Inputs | undefined,
  options: UpOptions,
  signal: AbortSignal,
): Promise<boolean> {
  if (inputs === undefined) {
    if (options.once) printResult<StatusView>(options, await awaitWork(client, signal), printStatus);
    return true;
  }
  const { submit } = await import("../ingest/submit.ts");
  const { follow } = await import("../ingest/follow.ts");
  const { reportOutcome } = await import("../ingest/report.ts");
  const submitted = await submit(client, inputs, { interpret: options.interpret, approve: options.approve, signal });
  const succeeded = reportOutcome(await follow(client, submitted, signal), submitted, options);
  if (options.once) await awaitWork(client, signal);
  return succeeded;
}
