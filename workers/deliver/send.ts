import { GiveUp, Retry } from "../../shared/base/errors/step-errors.ts";
import { unseal } from "../../shared/net/hosts/sealing.ts";
import { httpClientOf } from "../../shared/net/http/process-client.ts";
import { retryAfterMs } from "../../shared/net/http/retry-after.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { readSecretKey } from "../../shared/platform/context/data-folder.ts";
import type { EventRow, WebhookRow } from "../../shared/platform/db/schema/events.ts";
import { signedHeaders } from "../../shared/record/webhooks/signature.ts";

/** Posts one signed event, and gives the status of an answer that accepts it. A refusal's is in `details.status`. */
export async function send(
  context: Context,
  webhook: WebhookRow,
  event: EventRow,
  signal: AbortSignal,
): Promise<number> {
  const secret = unseal(await readSecretKey(context.config), webhook.id, webhook.sealed_secret);
  if (secret === undefined) {
    const message =
      "The webhook's secret was stored under another key. Give every machine the same LARDER_SECRET_KEY, or set a new secret.";
    throw new Retry("SECRET_UNREADABLE", message);
  }
  const { id, type, item_id, data, created_at } = event;
  const body = JSON.stringify({ id, type, timestamp: created_at, item_id, data: { ...data, item_id } });
  const request = {
    method: "POST",
    headers: { "content-type": "application/json", accept: "*/*", ...signedHeaders(secret, id, body) },
    body,
    timeoutMs: context.config.downstream.webhookTimeoutMs,
    signal,
  };
  return httpClientOf(context).request(webhook.url, request, ({ status, headers }) => {
    if (status >= 200 && status < 300) return status;
    const details = { status };
    if (status === 410) {
      throw new GiveUp(
        "WEBHOOK_GONE",
        "The endpoint answered 410, so the webhook was disabled. Enable it, then replay.",
        { details },
      );
    }
    const remedy = status >= 300 && status < 400 ? " Redirects are not followed: give the webhook the final URL." : "";
    throw new Retry("HTTP_ERROR", `The endpoint answered ${status}.${remedy}`, {
      details,
      retryAfterMs: retryAfterMs(headers),
    });
  });
}
