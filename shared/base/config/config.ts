import { LarderError, messageOf } from "../errors/larder-error.ts";
import { discoverySettings } from "./sections/discovery.ts";
import { downstreamSettings } from "./sections/downstream.ts";
import { fetchSettings } from "./sections/fetch.ts";
import { modelSettings } from "./sections/model.ts";
import { parsingSettings } from "./sections/parsing.ts";
import { retentionSettings } from "./sections/retention.ts";
import { serverSettings } from "./sections/server.ts";
import { serviceSettings } from "./sections/services.ts";
import { storageSettings } from "./sections/storage.ts";
import { transferSettings } from "./sections/transfer.ts";
import type { Setting } from "./setting.ts";

export const settings = {
  server: serverSettings,
  services: serviceSettings,
  storage: storageSettings,
  transfer: transferSettings,
  discovery: discoverySettings,
  fetch: fetchSettings,
  parsing: parsingSettings,
  model: modelSettings,
  retention: retentionSettings,
  downstream: downstreamSettings,
};

type Values<Section> = { readonly [Key in keyof Section]: Section[Key] extends Setting<infer T> ? T : never };
export type Config = { readonly [Name in keyof typeof settings]: Values<(typeof settings)[Name]> };
export type Environment = Record<string, string | undefined>;

/** Parses every setting, and reports all the bad ones together. An empty value counts as unset. */
export function parseConfig(env: Environment): Config {
  const problems: string[] = [];
  const read = (each: Setting<unknown>): unknown => {
    const value = env[each.name]?.trim() || undefined;
    try {
      return each.read(value);
    } catch (error) {
      problems.push(`${each.name}${each.secret ? "" : `=${JSON.stringify(value)}`}: ${messageOf(error)}`);
      return undefined;
    }
  };
  const config = mapValues(settings, (section) => mapValues<Setting<unknown>>(section, read));
  if (problems.length > 0) {
    throw new LarderError(
      "BAD_SETTING",
      `Correct these settings, in the environment or .env:\n  ${problems.join("\n  ")}`,
    );
  }
  return config as Config;
}

function mapValues<T>(record: Record<string, T>, change: (value: T) => unknown): Readonly<Record<string, unknown>> {
  return Object.freeze(Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)])));
}
