/** The optional parts of the chat protocol that one server and model accept. */
export interface Dialect {
  response_format: "json_schema" | "json_object" | "none";
  temperature: boolean;
  token_limit: "max_tokens" | "max_completion_tokens" | "none";
  system_role: boolean;
}

/** `max_tokens` comes first because servers that do not know its successor ignore that one silently. */
export const FULL_DIALECT: Dialect = {
  response_format: "json_schema",
  temperature: true,
  token_limit: "max_tokens",
  system_role: true,
};
