import { type Logger, pino } from "pino";
import type { Config } from "../config/config.ts";
import { messageOf } from "../errors/larder-error.ts";
import { readableLine } from "./readable.ts";
import { secretRemover } from "./secrets.ts";

export type { Logger };

interface Output {
  isTTY?: boolean;
  write(line: string): unknown;
}

/** Logs go to stderr, so that stdout stays clean for `--json` and MCP: as JSON, or on a terminal as sentences. */
export function createLogger(config: Config, name: string, output: Output = process.stderr): Logger {
  const level = config.server.logLevel ?? (output.isTTY ? "warn" : "info");
  const withoutSecrets = secretRemover(config);
  const write = (line: string): void => {
    const safe = withoutSecrets(line);
    output.write(output.isTTY ? readableLine(safe) : safe);
  };
  return pino({ name, level, serializers: { err: errorFacts } }, { write });
}

/** Errors are logged as `{ err }`. Their other properties can hold a request's headers, or the row that Postgres refused. */
function errorFacts(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { type, message, stack, code } = pino.stdSerializers.err(error);
  return { type, message: message || messageOf(error), stack, code };
}
