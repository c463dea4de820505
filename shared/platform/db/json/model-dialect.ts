/** The optional parts of the chat protocol that one server and model accept. */
export interface Dialect {
  response_format: "json_schema" | "json_object" | "none";
  temperature: boolean;
  token_limit: "max_tokens" | "max_completion_tokens" | "none";
  system_role: boolean;
  /** False once the server has refused it. */
  reasoning_effort?: false;
  /** The largest request, in estimated tokens, for a server that was seen to drop part of a longer one. */
  max_request_tokens?: number;
}

/** `max_tokens` comes first because servers that do not know its successor ignore that one silently. */
export const FULL_DIALECT: Dialect = {
  response_format: "json_schema",
  temperature: true,
  token_limit: "max_tokens",
  system_role: true,
};
