import { z } from "zod";
import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { getEntityType } from "../entities/registry.ts";
import { DEFAULT_PROMPT, getPrompt, promptVersions } from "../model/prompts.ts";
import { modelServerOf, noModelServer } from "../model/server.ts";

/** Rises whenever the built-in extractor would give another result for the same bytes. */
const EXTRACTOR_VERSION = "1";

const name = z.string().trim().min(1).max(200);
const recorded = z.unknown().optional().describe("Ignored, so that a run's own config can be sent back.");

/** What a caller may ask of a run. Whatever is left out follows the server's settings. */
export const configRequest = z.strictObject({
  extractor_type: z.enum(["rule_based", "model", "llm"]).optional().describe("`llm` is another name for `model`."),
  model: name.nullish(),
  prompt: name.nullish(),
  prompt_version: z
    .union([z.int32().min(1), z.string().regex(/^v?[1-9]\d{0,8}$/, "expected a version number, such as 2")])
    .nullish()
    .describe("The newest unless given."),
  temperature: z.number().min(0).max(2).nullish(),
  embedding_model: name.nullish().describe("Null for no embedding."),
  extractor_version: recorded,
  schema_version: recorded,
  model_version: recorded,
  sent: recorded,
});
export type ConfigRequest = z.infer<typeof configRequest>;

/** Everything that decides a run's result, as recorded on the run. */
export type RunConfig = {
  extractor_type: "rule_based" | "model";
  extractor_version: string;
  schema_version: number;
  model?: string;
  /** As the server named it in its answer. */
  model_version?: string | null;
  prompt?: string;
  prompt_version?: number;
  /** Null once the server has refused to take one. */
  temperature?: number | null;
  embedding_model?: string;
  /** The optional parameters that the server really took. */
  sent?: object;
};

/** The model that a run waits for, if any. */
export function modelOf(run: RunConfig): string | undefined {
  return run.model ?? run.embedding_model;
}

/** Fills in a request. It must not throw for one that was accepted earlier, since it runs inside the pipeline. */
export async function resolveRunConfig(tx: Tx, config: Config, request: ConfigRequest = {}): Promise<RunConfig> {
  const embedding_model = request.embedding_model === undefined ? config.model.embeddingModel : request.embedding_model;
  const ruleBased: RunConfig = {
    extractor_type: "rule_based",
    extractor_version: EXTRACTOR_VERSION,
    schema_version: (await getEntityType(tx, "document")).version,
    ...(embedding_model && { embedding_model }),
  };
  const model = request.model ?? config.model.name;
  if (request.extractor_type === "rule_based" || model === undefined) return ruleBased;
  const prompt = request.prompt ?? DEFAULT_PROMPT;
  const asked = request.prompt_version && Number(String(request.prompt_version).replace("v", ""));
  return {
    ...ruleBased,
    extractor_type: "model",
    model,
    model_version: null,
    prompt,
    prompt_version: asked || ((await promptVersions(tx, prompt)).at(-1)?.version ?? 1),
    temperature: request.temperature ?? 0,
  };
}

/** Refuses, where a request comes in, a config that could only fail later or be quietly read as another. */
export async function checkConfigRequest(tx: Tx, config: Config, request: ConfigRequest | undefined): Promise<void> {
  if (request === undefined) return;
  const run = await resolveRunConfig(tx, config, request);
  const { extractor_type, prompt, prompt_version } = request;
  const wantsModel = extractor_type ? extractor_type !== "rule_based" : Boolean(prompt ?? prompt_version);
  if (wantsModel && run.model === undefined) {
    const message = "No model is named. Give interpretation_config.model, or set LARDER_MODEL on the server.";
    throw new LarderError("MODEL_NOT_CONFIGURED", message);
  }
  if (modelOf(run) !== undefined && modelServerOf(config) === undefined) throw noModelServer();
  const { allowed, name: usual, embeddingModel } = config.model;
  for (const model of [run.model, run.embedding_model]) {
    if (model === undefined || allowed === undefined || [usual, embeddingModel, ...allowed].includes(model)) continue;
    throw new LarderError("MODEL_NOT_ALLOWED", `The model "${model}" is not among the server's LARDER_MODELS.`);
  }
  if (run.prompt !== undefined) await getPrompt(tx, run.prompt, run.prompt_version);
}
