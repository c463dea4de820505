import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text as readText } from "node:stream/consumers";

// A loopback server that speaks the chat-completions and embeddings protocol. It needs no test runner.

type Json = Record<string, unknown>;

export interface ModelRequest {
  path: string;
  at: number;
  authorization: string | undefined;
  body: Json & { model: string; messages?: { role: string; content: string }[]; input?: string[] };
  /** The first message, which holds the prompt. */
  instructions: string;
  /** The text between the document markers. */
  document: string;
  /** 0 until it is answered, and for a connection that was broken. */
  status: number;
}

const ERRORS = {
  bad_key: [401, "invalid_api_key", "Incorrect API key provided: KEY."],
  no_credit: [429, "insufficient_quota", "You exceeded your current quota, please check your plan and billing."],
  slow_down: [429, "rate_limit_exceeded", "Rate limit reached for requests."],
  tokens_spent: [429, "token_quota_exceeded", "Too many tokens in this minute; wait before trying again."],
  over_a_minute: [429, "rate_limit_exceeded", "Request too large for tokens per min: limit 300, requested 900."],
  forbidden_model: [403, "model_not_found", "The project does not have access to the model."],
  too_warm: [400, null, "The temperature must be between 0 and 1."],
  bad_schema: [400, "invalid_json_schema", "Invalid schema for response_format 'interpretation'."],
  unknown_model: [404, "model_not_found", "The model does not exist."],
  too_long: [400, "context_length_exceeded", "This model's maximum context length is 4096 tokens."],
  filtered: [400, "content_filter", "The prompt triggered the content management policy."],
  bad_request: [400, null, "Bad request."],
  server_error: [500, null, "The server had an error."],
  overloaded: [503, null, "The engine is overloaded."],
} as const;

const CONTENTS = {
  fenced: (json: string) => `Here it is:\n\`\`\`json\n${json}\n\`\`\`\nAsk for {more} if you like.`,
  thinking: (json: string) => `<think>Perhaps {"title": "A draft"}? No.</think>\n${json}`,
  parts: (json: string) => [{ type: "thinking" }, { type: "text", text: json }],
  prose: () => "The document is about several things.",
  wrong_types: () => JSON.stringify({ title: 7, tags: "one" }),
};

const FINISH_REASONS: Record<string, string> = { length: "length", broken_off: "error" };

export type Fault =
  | keyof typeof ERRORS
  | keyof typeof CONTENTS
  | ("refusal" | "length" | "broken_off" | "no_choices" | "no_usage" | "error_in_200" | "gateway_page")
  | ("reset" | "stall" | "half_body" | "stall_in_body");

export interface ModelBehaviour {
  /** Applied, in order, to the next requests; null answers normally. */
  next: (Fault | null)[];
  /** Applied to every request once `next` is used up. */
  always?: Fault | ((request: ModelRequest) => Fault | undefined);
  /** Parts of a request that are answered with a 400. */
  rejects: ("json_schema" | "json_object" | "temperature" | "max_tokens" | "max_completion_tokens" | "system")[];
  /** Errors come as `{ object: "error", message }`, with no `error` member. */
  flatErrors?: boolean;
  /** A longer document or input is refused as too long. */
  contextChars?: number;
  held?: Promise<void>;
  /** A status and body in place of the usual answer, which it may build on. */
  reply?: (request: ModelRequest, usual: Json) => [status: number, body: unknown] | undefined;
  /** Gives an input's vector, in place of the usual one. */
  embed?: (input: string) => number[];
  /** Members that replace those of the usual answer. */
  answer?: (request: ModelRequest) => Json | undefined | Promise<Json | undefined>;
}

export interface ModelServer {
  /** For OPENAI_BASE_URL. */
  url: string;
  requests: ModelRequest[];
  behaviour: ModelBehaviour;
  /** Keeps answers back until the function that it returns is called. */
  hold(): () => void;
  /** Forgets the requests and every fault. */
  reset(): void;
  close(): Promise<void>;
}

export async function startModelServer(port = 0): Promise<ModelServer> {
  const server = createServer((incoming, response) => {
    serve(model, incoming, response).catch(() => response.destroy());
  });
  // On a busy machine, closing an idle connection would race with the next request and look like a fault.
  server.keepAliveTimeout = 0;
  await new Promise<void>((listening) => server.listen(port, "127.0.0.1", listening));
  const model: ModelServer = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`,
    requests: [],
    behaviour: { next: [], rejects: [] },
    hold() {
      let release = () => {};
      model.behaviour.held = new Promise((resolve) => {
        release = resolve;
      });
      return release;
    },
    reset() {
      model.requests.length = 0;
      model.behaviour = { next: [], rejects: [] };
    },
    close: () =>
      new Promise((closed) => {
        server.close(() => closed());
        server.closeAllConnections();
      }),
  };
  return model;
}

async function serve({ behaviour, requests }: ModelServer, incoming: IncomingMessage, response: ServerResponse) {
  const body: ModelRequest["body"] = JSON.parse(await readText(incoming));
  const said = (body.messages ?? []).map(({ content }) => content);
  const request: ModelRequest = {
    path: incoming.url ?? "",
    at: Date.now(),
    authorization: incoming.headers.authorization,
    body,
    instructions: said[0] ?? "",
    document: /<document (id="\w+")>\n(.*)\n<\/document \1>/s.exec(said.join("\n"))?.[2] ?? "",
    status: 0,
  };
  requests.push(request);
  await behaviour.held;

  const send = (status: number, json: unknown, headers = {}) => {
    request.status = status;
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(json));
  };
  const refuse = (status: number, code: string | null, text: string) => {
    const error = { message: text.replace("KEY", request.authorization?.slice(7) ?? ""), type: "api_error", code };
    const headers = code === "rate_limit_exceeded" ? { "retry-after": "1" } : {};
    send(status, behaviour.flatErrors ? { object: "error", ...error } : { error }, headers);
  };

  if (!["/v1/chat/completions", "/v1/embeddings"].includes(request.path.split("?")[0]))
    return refuse(404, null, "Not found.");
  const rejection = rejectionOf(behaviour, body);
  if (rejection) return refuse(400, "unsupported_parameter", rejection);
  const longest = Math.max(request.document.length, ...(body.input ?? []).map((each) => each.length));
  const fault = longest > (behaviour.contextChars ?? longest) ? "too_long" : faultFor(behaviour, request);

  if (fault && fault in ERRORS) {
    const [status, code, message] = ERRORS[fault as keyof typeof ERRORS];
    return refuse(status, code, message);
  }
  if (fault === "reset") return incoming.socket.resetAndDestroy();
  if (fault === "stall") return;
  if (fault === "error_in_200") return send(200, { error: { code: 502, message: "The provider failed." } });
  if (fault === "gateway_page") return response.writeHead(200, { "content-type": "text/html" }).end("<h1>Sign in</h1>");
  const reply = body.input
    ? embeddings(body, behaviour.embed)
    : completion(request, await behaviour.answer?.(request), fault);
  const replaced = behaviour.reply?.(request, reply);
  if (replaced) return send(...replaced);
  if (fault !== "half_body" && fault !== "stall_in_body") return send(200, reply);
  const bytes = Buffer.from(JSON.stringify(reply));
  response.writeHead(200, { "content-type": "application/json", "content-length": bytes.length });
  response.write(bytes.subarray(0, bytes.length >> 1), () => fault === "half_body" && response.destroy());
}

function faultFor({ next, always }: ModelBehaviour, request: ModelRequest) {
  if (next.length > 0) return next.shift() ?? undefined;
  return typeof always === "function" ? always(request) : always;
}

function rejectionOf({ rejects }: ModelBehaviour, body: ModelRequest["body"]) {
  const format = body.response_format as { type: string; json_schema?: { strict: boolean; schema: Json } } | undefined;
  if (rejects.some((part) => part === format?.type))
    return `'response_format' of type '${format?.type}' is not supported.`;
  if (rejects.includes("system") && body.messages?.[0]?.role === "system") return "System role not supported";
  if (format?.json_schema?.strict && !isStrict(format.json_schema.schema)) return "Invalid schema for response_format.";
  const parameter = rejects.find((part) => part in body);
  return parameter && `Unsupported parameter: '${parameter}' is not supported with this model.`;
}

/** Strict structured output wants a type everywhere, every member required, and no others allowed. */
function isStrict({ type, properties, required, additionalProperties, items }: Json): boolean {
  const types = [type].flat();
  if (types.includes("array")) return items !== undefined && isStrict(items as Json);
  if (!types.includes("object")) return type !== undefined;
  const members = Object.entries((properties ?? {}) as Record<string, Json>);
  return (
    additionalProperties === false &&
    members.every(([name, member]) => (required as string[]).includes(name) && isStrict(member))
  );
}

function completion(request: ModelRequest, changes: Json | undefined, fault: Fault | undefined) {
  const json = JSON.stringify({ ...usualAnswer(request.document), ...changes });
  const content = fault && fault in CONTENTS ? CONTENTS[fault as keyof typeof CONTENTS](json) : json;
  const message =
    fault === "refusal"
      ? { role: "assistant", content: null, refusal: "I cannot help with that." }
      : { role: "assistant", content, refusal: null };
  const prompt_tokens = Math.ceil(JSON.stringify(request.body.messages).length / 4);
  const completion_tokens = Math.ceil(json.length / 4);
  return {
    id: `chatcmpl-${request.at}`,
    object: "chat.completion",
    created: Math.floor(request.at / 1000),
    model: `${request.body.model}-2026-01-01`,
    ...(fault !== "no_choices" && {
      choices: [{ index: 0, message, finish_reason: FINISH_REASONS[fault ?? ""] ?? "stop" }],
    }),
    ...(fault !== "no_usage" && {
      usage: { prompt_tokens, completion_tokens, total_tokens: prompt_tokens + completion_tokens },
    }),
  };
}

/** The first line is the title, "By …" the author, the first ISO date the date, and the longest word the tag. */
function usualAnswer(document: string) {
  const quoted = (match: RegExpExecArray | null) => ({ value: match?.[1] ?? null, quote: match?.[0] ?? null });
  const sentences = document.split(/(?<=[.!?])\s+/);
  const [longest] = (document.match(/\p{L}{4,40}/gu) ?? []).sort((a, b) => b.length - a.length);
  return {
    title: quoted(/(\S.{0,119})/.exec(document)),
    author: quoted(/^By (.+)$/m.exec(document)),
    published_at: quoted(/(\d{4}-\d\d-\d\d)/.exec(document)),
    language: "en",
    summary_short: `In short: ${sentences[0]?.slice(0, 100)}`,
    summary: `In sum: ${sentences.slice(0, 2).join(" ").slice(0, 200)}`,
    summary_long: `In full: ${sentences.slice(0, 4).join(" ").slice(0, 300)}`,
    tags: longest ? [{ value: longest.toLowerCase(), quote: longest }] : [],
  };
}

/** A vector's first number is its input's length. The list is reversed, since only `index` promises an order. */
function embeddings({ model, input = [] }: ModelRequest["body"], embed = (text: string) => [text.length, 0.25, -0.5]) {
  const data = input.map((text, index) => ({ object: "embedding", index, embedding: embed(text) }));
  const tokens = Math.ceil(input.join("").length / 4);
  return { object: "list", model, data: data.reverse(), usage: { prompt_tokens: tokens, total_tokens: tokens } };
}
