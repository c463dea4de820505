import type { Dialect } from "../../../shared/platform/db/json/model-dialect.ts";
import { type JsonObject, objectOf } from "./json.ts";

export interface Message {
  role: "system" | "user" | "assistant";
  content: string;
}

export interface AnswerFormat {
  name: string;
  strict: boolean;
  schema: JsonObject;
}

export interface ChatOptions {
  model: string;
  temperature: number;
  maxOutputTokens: number;
  reasoningEffort?: string | undefined;
}

/** The optional parameters of the last chat request that was answered. */
export interface Sent {
  response_format: string;
  temperature: number | null;
  max_tokens?: number;
  max_completion_tokens?: number;
  reasoning_effort?: string;
}

export function chatRequest(
  messages: Message[],
  format: AnswerFormat,
  options: ChatOptions,
  dialect: Dialect,
): JsonObject {
  const type = dialect.response_format;
  const told = type === "json_schema" ? messages : withSchema(messages, format);
  return {
    model: options.model,
    messages: dialect.system_role ? told : withoutSystemRole(told),
    ...(dialect.temperature && { temperature: options.temperature }),
    ...(dialect.token_limit !== "none" && { [dialect.token_limit]: options.maxOutputTokens }),
    ...(options.reasoningEffort && dialect.reasoning_effort !== false && { reasoning_effort: options.reasoningEffort }),
    ...(type !== "none" && { response_format: { type, ...(type === "json_schema" && { json_schema: format }) } }),
  };
}

function withSchema([system, ...rest]: Message[], { schema }: AnswerFormat): Message[] {
  return [{ role: "system", content: `${system?.content}\n\nIts JSON Schema:\n${JSON.stringify(schema)}` }, ...rest];
}

function withoutSystemRole([system, first, ...rest]: Message[]): Message[] {
  return [{ role: "user", content: `${system?.content}\n\n${first?.content}` }, ...rest];
}

export function sentIn(request: JsonObject): Sent {
  const { response_format, temperature, max_tokens, max_completion_tokens, reasoning_effort } = request;
  return {
    response_format: String(objectOf(response_format).type ?? "none"),
    temperature: typeof temperature === "number" ? temperature : null,
    ...(typeof max_tokens === "number" && { max_tokens }),
    ...(typeof max_completion_tokens === "number" && { max_completion_tokens }),
    ...(typeof reasoning_effort === "string" && { reasoning_effort }),
  };
}
