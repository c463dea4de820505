import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import type { ConfigRequest, RunConfig } from "../../platform/db/json/run-config.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { getEntityType } from "../entities/registry.ts";
import { DEFAULT_PROMPT, getPrompt, promptVersions } from "../model/prompts.ts";
import { modelServerOf, noModelServer } from "../model/server.ts";
import { checkTextSelectors } from "./selectors.ts";

/** Rises whenever the built-in extractor would give another result for the same bytes. */
export const EXTRACTOR_VERSION = "2";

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
    ...(request.content_selector !== undefined && { content_selector: request.content_selector }),
    ...(request.drop_selectors !== undefined && { drop_selectors: request.drop_selectors }),
    ...(request.ocr_languages && { ocr_languages: request.ocr_languages }),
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
  await checkTextSelectors(request);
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
