import type { OpenAI } from "openai";
import type { Config } from "../../../shared/base/config/config.ts";
import { messageOf } from "../../../shared/base/errors/larder-error.ts";
import { isObject, type JsonObject, objectOf, parseJson } from "./json.ts";
import { Refusal, unavailable } from "./refusal.ts";

const MAX_ANSWER_BYTES = 32 * 2 ** 20;
/** Reasons to finish that are the server's own failure. Asking for a repair would blame the document. */
const BROKEN_OFF = ["error", "abort", "insufficient_system_resource"];

export type Endpoint = "/chat/completions" | "/embeddings";

/** Sends one request, once. Returns the JSON body as it came; throws a `Refusal` or an `Outage`. */
export type Send = (endpoint: Endpoint, request: JsonObject, signal?: AbortSignal) => Promise<string>;

export interface ServerAccess {
  baseUrl: string;
  apiKey: string | undefined;
  requestTimeoutMs: number;
  proxies: Config["fetch"];
}

export function createSend(access: ServerAccess): Send {
  let loading: Promise<OpenAI> | undefined;
  return async (endpoint, request, cancelled) => {
    loading ??= loadClient(access);
    const client = await loading;
    // The client's own timeout ends when the headers arrive; this one covers the body too.
    const deadline = AbortSignal.timeout(access.requestTimeoutMs);
    const signal = cancelled ? AbortSignal.any([deadline, cancelled]) : deadline;
    try {
      const response = await client.post(endpoint, { body: request, signal }).asResponse();
      return checkedBody(await readBody(response), response.headers, access.apiKey);
    } catch (error) {
      cancelled?.throwIfAborted();
      if (isObject(error) && error.cause instanceof Refusal) throw error.cause;
      if (error instanceof Refusal) throw error;
      const late = `It did not answer within ${access.requestTimeoutMs / 1000} s (LARDER_MODEL_TIMEOUT).`;
      throw unavailable(deadline.aborted ? late : `${messageOf(rootCause(error))}.`);
    }
  };
}

async function loadClient({ baseUrl, apiKey, requestTimeoutMs, proxies }: ServerAccess): Promise<OpenAI> {
  const [{ OpenAI, APIError }, undici, { dispatcherFor }, { basicLogin }] = await Promise.all([
    import("openai"),
    import("undici"),
    import("../../../shared/record/model/dispatcher.ts"),
    import("../../../shared/net/http/transport.ts"),
  ]);
  class Client extends OpenAI {
    // The original keeps only the body's `error` member, and several servers put the cause beside it.
    protected override makeStatusError(
      status: number,
      body: object,
      text: string | undefined,
      headers: Headers,
    ): InstanceType<typeof APIError> {
      const error = super.makeStatusError(status, body, text, headers);
      error.cause = new Refusal(status, body ?? text, headers, apiKey);
      return error;
    }
  }
  const server = new URL(baseUrl);
  const dispatcher = dispatcherFor(server, proxies);
  const fetchWithLongTimeouts = (url: string, init: object): Promise<unknown> =>
    undici.fetch(url, { ...init, dispatcher });
  return new Client({
    // fetch refuses a URL with a login, in words that repeat it and would be shown to every tenant.
    baseURL: server.origin + server.pathname,
    defaultQuery: Object.fromEntries(server.searchParams),
    // The client insists on a key, and local servers have none.
    apiKey: apiKey ?? "unused",
    defaultHeaders: apiKey ? {} : { Authorization: basicLogin(server) ?? null },
    // The queue is the one retry layer.
    maxRetries: 0,
    timeout: requestTimeoutMs + 1000,
    logLevel: "off",
    fetch: fetchWithLongTimeouts as typeof fetch,
  });
}

async function readBody(response: Response): Promise<string> {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const piece of response.body ?? []) {
    size += piece.length;
    if (size > MAX_ANSWER_BYTES) throw new Error("Its answer is larger than 32 MB");
    pieces.push(piece);
  }
  return new TextDecoder().decode(Buffer.concat(pieces));
}

/** Gateways that have already sent a 200 report a later failure in the body, or in the choice that it cut short. */
function checkedBody(text: string, headers: Headers, apiKey: string | undefined): string {
  const body = parseJson(text);
  if (!isObject(body)) throw new Error("Its answer is not complete JSON; check OPENAI_BASE_URL if this goes on");
  const choice = objectOf(Array.isArray(body.choices) ? body.choices[0] : undefined);
  const brokeOff = BROKEN_OFF.includes(String(choice.finish_reason));
  if (!brokeOff && (!body.error || choice.message || body.data)) return text;
  const error = choice.error ?? body.error ?? `It broke off its answer (${choice.finish_reason}).`;
  const status = Number(objectOf(error).code);
  throw new Refusal(status >= 400 && status < 600 ? status : 502, { error }, headers, apiKey);
}

function rootCause(error: unknown): unknown {
  return error instanceof Error && error.cause ? rootCause(error.cause) : error;
}
