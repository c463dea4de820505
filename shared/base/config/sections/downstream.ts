import { listOf, optional, secret, setting, text } from "../setting.ts";
import { parseDuration, parseTimeout } from "../units.ts";

export const downstreamSettings = {
  webhookTimeoutMs: setting("LARDER_WEBHOOK_TIMEOUT", parseTimeout, "15s", "How long a webhook may take to answer."),
  webhookBackoffMs: setting(
    "LARDER_WEBHOOK_BACKOFF",
    listOf(parseDuration),
    "1s,5s,15s,1m,5m,30m,2h,6h,15h",
    "The waits between attempts to deliver an event.",
  ),
  mcpWaitMs: setting("LARDER_MCP_WAIT", parseDuration, "45s", "How long an MCP tool waits for a fetch and a run."),
  metricsToken: secret(optional("LARDER_METRICS_TOKEN", text, "A token that can read /metrics and nothing else.")),
};
