import type { Config } from "../../shared/config/config.ts";

/** Loaded on demand, so that `--help` neither waits for the settings nor fails on a bad one. */
export async function loadConfig(): Promise<Config> {
  const { parseConfig } = await import("../../shared/config/config.ts");
  const { readEnvironment } = await import("../../shared/config/environment.ts");
  return parseConfig(readEnvironment());
}
