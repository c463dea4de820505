import { type JsonObject, objectOf, parseJson } from "./json.ts";
import { estimateTokens, type Usage } from "./tokens.ts";

const SMALLEST_CONTEXT = 500;
const MOST_CHARACTERS_A_TOKEN = 6.5;

export interface Completion {
  content: string;
  /** `too_long` covers an answer that was cut off and a request that did not fit. `only_thought` was cut off before it began. */
  ending: "complete" | "too_long" | "only_thought" | "refused" | "empty";
  /** The name that the server gives the model, which often includes its release. */
  modelVersion: string | undefined;
}

export function readCompletion(response: string): Completion {
  const body = objectOf(parseJson(response));
  const choice = objectOf(Array.isArray(body.choices) ? body.choices[0] : undefined);
  const message = objectOf(choice.message);
  const content = textOf(message.content);
  const modelVersion = typeof body.model === "string" ? body.model : undefined;
  const reason = String(choice.finish_reason).toLowerCase();
  if (objectOf(body.error).code === "context_length_exceeded" || /length|max_tokens/.test(reason)) {
    const thought =
      message.reasoning_content ||
      message.reasoning ||
      objectOf(objectOf(body.usage).completion_tokens_details).reasoning_tokens;
    const onlyThought =
      content.trim() === "" ? Boolean(thought) : /^\s*<think>/.test(content) && !content.includes("</think>");
    return { content, ending: onlyThought ? "only_thought" : "too_long", modelVersion };
  }
  if (message.refusal || reason === "content_filter") {
    return { content: textOf(message.refusal) || "its content filter stopped it", ending: "refused", modelVersion };
  }
  return { content, ending: content.trim() === "" ? "empty" : "complete", modelVersion };
}

/** Some servers send a list of parts, with their reasoning as a part of another type. */
function textOf(content: unknown): string {
  if (typeof content === "string") return content;
  const parts = Array.isArray(content) ? content.map(objectOf) : [];
  return parts.map((part) => (part.type === "text" && typeof part.text === "string" ? part.text : "")).join("");
}

/** What the server counted, or an estimate where it counts nothing. */
export function readUsage(request: JsonObject, response: string): Usage & { estimated: boolean } {
  const body = objectOf(parseJson(response));
  if (body.error) return { input: 0, output: 0, estimated: false };
  const usage = objectOf(body.usage);
  const input = count(usage.prompt_tokens ?? usage.input_tokens);
  const output = count(usage.completion_tokens ?? usage.output_tokens);
  return {
    input: input ?? requestTokens(request),
    output: output ?? estimateTokens(readCompletion(response).content),
    estimated: input === undefined,
  };
}

/**
 * Some servers drop the front of a prompt that is over their context, and say so only by their count of its tokens.
 * Returns that count if it is the size of a usual context, or fewer than any tokenizer could make of the request.
 */
export function truncatedTo(request: JsonObject, response: string): number | undefined {
  const usage = objectOf(objectOf(parseJson(response)).usage);
  const counted = count(usage.prompt_tokens);
  const estimate = requestTokens(request);
  if (counted === undefined || counted < SMALLEST_CONTEXT || counted >= estimate || usage.cache_read_input_tokens)
    return undefined;
  const isContextSize = Math.abs(counted - 2 ** Math.round(Math.log2(counted))) <= 4;
  // Runs of one character, such as rules and padding, take very few tokens.
  const fewest = JSON.stringify(request.messages).replace(/(.)\1+/g, "$1").length / MOST_CHARACTERS_A_TOKEN;
  return isContextSize || counted < fewest ? counted : undefined;
}

export function requestTokens(request: JsonObject): number {
  return estimateTokens(JSON.stringify(request.messages ?? request.input ?? ""));
}

function count(value: unknown): number | undefined {
  return typeof value === "number" && Number.isInteger(value) && value >= 0 && value < 1e8 ? value : undefined;
}
