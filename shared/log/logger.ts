import { type Logger, pino } from "pino";
import type { Config } from "../config/config.ts";

export type { Logger };

/** Logs go to stderr, so that stdout stays clean for `--json` and MCP. */
export function createLogger(config: Config, name: string): Logger {
  const level = config.server.logLevel ?? (process.stderr.isTTY ? "warn" : "info");
  return pino({ name, level }, process.stderr);
}
