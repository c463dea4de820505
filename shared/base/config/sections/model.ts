import { integer, listOf, optional, secret, setting, text, urlWith } from "../setting.ts";
import { parseTimeout } from "../units.ts";

/** In any one currency, for a million tokens. */
export interface Price {
  model: string;
  input: number;
  output: number;
}

function price(entry: string): Price {
  const [, model, input, output = "0"] = /^(.+)=(\d+(?:\.\d+)?)(?:\/(\d+(?:\.\d+)?))?$/.exec(entry) ?? [];
  if (model === undefined) throw new Error("expected MODEL=INPUT/OUTPUT for a million tokens, such as small=0.15/0.60");
  return { model, input: Number(input), output: Number(output) };
}

export const modelSettings = {
  name: optional("LARDER_MODEL", text, "The model for new items. Unset: rule-based only."),
  baseUrl: optional("OPENAI_BASE_URL", urlWith("https", "http"), "An OpenAI-compatible server."),
  apiKey: secret(optional("OPENAI_API_KEY", text, "That server's key. A key alone never spends money.")),
  allowed: optional("LARDER_MODELS", listOf(text), "The other models that a request may name. Unset: any."),
  embeddingModel: optional("LARDER_EMBEDDING_MODEL", text, "The model that embeds each new item's text."),
  prices: setting("LARDER_MODEL_PRICES", listOf(price), "", "MODEL=INPUT/OUTPUT, each for a million tokens."),
  requestsPerMinute: optional("LARDER_MODEL_RPM", integer(1), "Requests a minute to one model, by all workers."),
  tokensPerMinute: optional("LARDER_MODEL_TPM", integer(1), "Tokens a minute to one model, by all workers."),
  concurrency: setting("LARDER_MODEL_CONCURRENCY", integer(1, 256), "8", "Model runs at once in one worker."),
  requestTimeoutMs: setting("LARDER_MODEL_TIMEOUT", parseTimeout, "5m", "The deadline of one request."),
  pauseMs: setting("LARDER_MODEL_PAUSE", parseTimeout, "30s", "The longest wait between tries in an outage."),
  chunkTokens: setting("LARDER_MODEL_CHUNK_TOKENS", integer(100), "6000", "Tokens of text in one request, estimated."),
  maxChunks: setting("LARDER_MODEL_MAX_CHUNKS", integer(1), "500", "Chunks of one document that the model reads."),
  maxOutputTokens: setting("LARDER_MODEL_MAX_OUTPUT", integer(16), "4096", "The longest answer, in tokens."),
  reasoningEffort: optional(
    "LARDER_MODEL_REASONING_EFFORT",
    text,
    "Sent as `reasoning_effort`, such as low. Unset: the model's own.",
  ),
  runTimeoutMs: setting("LARDER_RUN_TIMEOUT", parseTimeout, "10m", "A run silent for this long fails."),
};
