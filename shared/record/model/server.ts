import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";

const OPENAI = "https://api.openai.com/v1";

/** The base URL of the model's server. A key alone never spends money: a server or a model must be named too. */
export function modelServerOf({ model }: Config): string | undefined {
  return model.baseUrl ?? (model.apiKey && (model.name ?? model.embeddingModel) ? OPENAI : undefined);
}

export function noModelServer(): LarderError {
  const message =
    "There is no model server. Set OPENAI_BASE_URL, or for OpenAI itself OPENAI_API_KEY and LARDER_MODEL.";
  return new LarderError("MODEL_NOT_CONFIGURED", message);
}
