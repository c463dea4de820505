import { optional, positive, secret, setting, text, urlWith } from "../setting.ts";
import { parseDuration } from "../units.ts";

export const modelSettings = {
  name: optional("LARDER_MODEL", text, "The model for new items. Unset: rule-based only."),
  baseUrl: optional("OPENAI_BASE_URL", urlWith("https", "http"), "An OpenAI-compatible server."),
  apiKey: secret(optional("OPENAI_API_KEY", text, "That server's key. A key alone never spends money.")),
  runTimeoutMs: setting("LARDER_RUN_TIMEOUT", positive(parseDuration), "10m", "A run silent for this long fails."),
};
