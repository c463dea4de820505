import type { Config } from "../../shared/base/config/config.ts";

/** Loaded on demand, so that `--help` neither waits for the settings nor fails on a bad one. */
export async function loadConfig(): Promise<Config> {
  const { parseConfig } = await import("../../shared/base/config/config.ts");
  const { readEnvironment } = await import("../../shared/base/config/environment.ts");
  return parseConfig(readEnvironment());
}
