import { z } from "zod";
import type { Config } from "../config/config.ts";
import type { Tx } from "../db/transaction.ts";
import { getEntityType } from "../entities/registry.ts";

/** Rises whenever the built-in extractor would give another result for the same bytes. */
export const EXTRACTOR_VERSION = "1";

/** What a caller may ask of a run. Whatever is left out follows the server's settings. */
export const configRequest = z.object({
  extractor_type: z.enum(["rule_based", "model"]).optional(),
});
export type ConfigRequest = z.infer<typeof configRequest>;

/** Everything that decides a run's result, as recorded on the run. */
export interface RunConfig {
  extractor_type: "rule_based" | "model";
  extractor_version: string;
  schema_version: number;
}

/** Fills in a request. It must not throw for one that was accepted earlier, since it runs inside the pipeline. */
export async function resolveRunConfig(tx: Tx, _config: Config, request: ConfigRequest = {}): Promise<RunConfig> {
  return {
    extractor_type: request.extractor_type ?? "rule_based",
    extractor_version: EXTRACTOR_VERSION,
    schema_version: (await getEntityType(tx, "document")).version,
  };
}
