import type { OpenAI } from "openai";
import { messageOf } from "../../../shared/errors/larder-error.ts";
import { isObject, type JsonObject, objectOf, parseJson } from "./json.ts";
import { Refusal, unavailable } from "./refusal.ts";

const MAX_ANSWER_BYTES = 32 * 2 ** 20;

export type Endpoint = "/chat/completions" | "/embeddings";

/** Sends one request, once. Returns the JSON body as it came; throws a `Refusal` or an `Outage`. */
export type Send = (endpoint: Endpoint, request: JsonObject, signal?: AbortSignal) => Promise<string>;

export interface ServerAccess {
  baseUrl: string;
  apiKey: string | undefined;
  requestTimeoutMs: number;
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

async function loadClient({ baseUrl, apiKey, requestTimeoutMs }: ServerAccess): Promise<OpenAI> {
  const [{ OpenAI, APIError }, undici] = await Promise.all([import("openai"), import("undici")]);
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
  // Node's own fetch gives up after five minutes without headers, which a model on a CPU can need.
  const dispatcher = new undici.Agent({ headersTimeout: 0, bodyTimeout: 0 });
  const fetchPatiently = (url: string, init: object): Promise<unknown> => undici.fetch(url, { ...init, dispatcher });
  return new Client({
    baseURL: baseUrl,
    // The client insists on a key, and local servers have none.
    apiKey: apiKey ?? "unused",
    defaultHeaders: apiKey ? {} : { Authorization: null },
    // The queue is the one retry layer.
    maxRetries: 0,
    timeout: requestTimeoutMs + 1000,
    logLevel: "off",
    fetch: fetchPatiently as typeof fetch,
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

/** Gateways that have already sent a 200 report a later failure in the body. */
function checkedBody(text: string, headers: Headers, apiKey: string | undefined): string {
  const body = parseJson(text);
  if (!isObject(body)) throw new Error("Its answer is not complete JSON; check OPENAI_BASE_URL if this goes on");
  if (!body.error || body.choices || body.data) return text;
  const status = Number(objectOf(body.error).code);
  throw new Refusal(status >= 400 && status < 600 ? status : 502, body, headers, apiKey);
}

function rootCause(error: unknown): unknown {
  return error instanceof Error && error.cause ? rootCause(error.cause) : error;
}
