import type { Dialect } from "../../../shared/platform/db/json/model-dialect.ts";
import { type AnswerFormat, type ChatOptions, chatRequest, type Message, type Sent, sentIn } from "./chat-request.ts";
import type { Endpoint, Send } from "./client.ts";
import { type Completion, readCompletion, readUsage, requestTokens, truncatedTo } from "./completion.ts";
import type { JsonObject } from "./json.ts";
import {
  blamesTheValue,
  isTooLong,
  lowerOutputLimit,
  outcomeOf,
  Refusal,
  withoutRefusedPart,
  withPlainerFormat,
} from "./refusal.ts";
import type { Usage } from "./tokens.ts";

export interface Exchange {
  request: JsonObject;
  response: string;
}

const PADDING_TOKENS = 100;
const PADDING = Array.from({ length: PADDING_TOKENS }, (_, number) => number).join(" ");

/** What a conversation needs from the run and the cluster. */
export interface Ports {
  send: Send;
  /** The exchanges of this run, by the name of the call. */
  saved: { load(call: string): Promise<Exchange | undefined>; save(call: string, exchange: Exchange): Promise<void> };
  /** Waits or postpones until a request fits the limits. The function it returns reports what was really used. */
  admit(model: string, tokens: number): Promise<(used: number) => Promise<void>>;
  dialects: { recall(model: string): Promise<Dialect>; remember(model: string, dialect: Dialect): Promise<void> };
  signal?: AbortSignal;
}

/** The calls of one run. Each is saved before it is read, so that a run that starts again pays for none twice. */
export class Conversation {
  readonly usage = new Map<string, Usage>();
  usageIsEstimated = false;
  modelVersion: string | undefined;
  sent: Sent | undefined;
  readonly #ports: Ports;
  readonly #pauseMs: number;

  constructor(ports: Ports, pauseMs: number) {
    this.#ports = ports;
    this.#pauseMs = pauseMs;
  }

  async chat(call: string, messages: Message[], format: AnswerFormat, options: ChatOptions): Promise<Completion> {
    const { request, response } = await this.#once(call, options.model, () =>
      this.#negotiate(messages, format, options),
    );
    const completion = readCompletion(response);
    const context = truncatedTo(request, response);
    if (context !== undefined && (await this.#countStaysAt(context, call, messages, format, options))) {
      completion.ending = "too_long";
      const { dialects } = this.#ports;
      // A quarter of the context is left for the answer, and for the error of the estimate.
      const max_request_tokens = Math.floor(context * 0.75);
      await dialects.remember(options.model, { ...(await dialects.recall(options.model)), max_request_tokens });
    }
    this.modelVersion = completion.modelVersion ?? this.modelVersion;
    this.sent = sentIn(request);
    return completion;
  }

  async embed(call: string, model: string, input: string[]): Promise<string> {
    // Left to itself the client asks for base64, and misreads the numbers from servers that ignore that.
    const request = { model, input, encoding_format: "float" };
    const exchange = await this.#once(call, model, async () => {
      const answer = await this.#post("/embeddings", model, request, 0);
      return answer instanceof Refusal ? this.#overflowOrThrow(model, request, answer) : answer;
    });
    return exchange.response;
  }

  /** An honest count can be a context's size by chance. Only a server that truncates gives it for a longer prompt too. */
  async #countStaysAt(
    count: number,
    call: string,
    messages: Message[],
    format: AnswerFormat,
    options: ChatOptions,
  ): Promise<boolean> {
    const longer = messages.map((each, at) => (at === 0 ? { ...each, content: `${each.content}\n${PADDING}` } : each));
    const { request, response } = await this.#once(`${call}-probe`, options.model, () =>
      this.#negotiate(longer, format, { ...options, maxOutputTokens: 16 }),
    );
    return readUsage(request, response).input < count + PADDING_TOKENS / 4;
  }

  async #once(call: string, model: string, ask: () => Promise<Exchange>): Promise<Exchange> {
    let exchange = await this.#ports.saved.load(call);
    if (!exchange) {
      exchange = await ask();
      await this.#ports.saved.save(call, exchange);
    }
    const used = readUsage(exchange.request, exchange.response);
    const before = this.usage.get(model) ?? { input: 0, output: 0 };
    this.usage.set(model, { input: before.input + used.input, output: before.output + used.output });
    this.usageIsEstimated ||= used.estimated;
    return exchange;
  }

  /** Drops the parts of the request that the server refuses. Every turn drops one or lowers the limit, so the loop ends. */
  async #negotiate(messages: Message[], format: AnswerFormat, options: ChatOptions): Promise<Exchange> {
    const { model } = options;
    let dialect = await this.#ports.dialects.recall(model);
    let guessed = false;
    let holdsForAll = true;
    for (let { maxOutputTokens } = options; ; ) {
      const request = chatRequest(messages, format, { ...options, maxOutputTokens }, dialect);
      if (requestTokens(request) > (dialect.max_request_tokens ?? Number.POSITIVE_INFINITY)) {
        return tooLong(request, "Not sent, as the server drops part of a request of this length.");
      }
      const answer = await this.#post("/chat/completions", model, request, maxOutputTokens);
      if (!(answer instanceof Refusal)) {
        if (guessed && holdsForAll) await this.#ports.dialects.remember(model, dialect);
        return answer;
      }
      const lower = lowerOutputLimit(answer, maxOutputTokens);
      if (lower !== undefined) {
        maxOutputTokens = lower;
        continue;
      }
      const named = withoutRefusedPart(dialect, answer);
      const unexplained = !isTooLong(answer) && outcomeOf(answer, model, 0).code === "MODEL_REJECTED";
      const next = named ?? (unexplained ? withPlainerFormat(dialect) : undefined);
      if (!next) return this.#overflowOrThrow(model, request, answer);
      // A guess is remembered only once it has worked: the fault may lie with this one document.
      guessed ||= !named;
      holdsForAll &&= !blamesTheValue(answer, options.temperature);
      if (!guessed && holdsForAll) await this.#ports.dialects.remember(model, next);
      dialect = next;
    }
  }

  async #post(endpoint: Endpoint, model: string, request: JsonObject, room: number): Promise<Exchange | Refusal> {
    const report = await this.#ports.admit(model, requestTokens(request) + room);
    try {
      const response = await this.#ports.send(endpoint, request, this.#ports.signal);
      const { input, output } = readUsage(request, response);
      // Failing to hand back unused allowance is harmless, and must not lose an answer that is paid for.
      await report(input + output).catch(() => undefined);
      return { request, response };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      await report(0);
      return error;
    }
  }

  /** "Too long" is saved like an answer, so that a run that starts again goes straight to the smaller requests. */
  #overflowOrThrow(model: string, request: JsonObject, refusal: Refusal): Exchange {
    if (!isTooLong(refusal)) throw outcomeOf(refusal, model, this.#pauseMs);
    return tooLong(request, refusal.message);
  }
}

function tooLong(request: JsonObject, message: string): Exchange {
  return { request, response: JSON.stringify({ error: { code: "context_length_exceeded", message } }) };
}
