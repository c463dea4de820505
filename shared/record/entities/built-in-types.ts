import type { MergeStrategy } from "../../platform/db/vocabulary.ts";

export interface EntityType {
  name: string;
  version: number;
  json_schema: Record<string, unknown>;
  /** Observations that agree on these fields are of one entity. With none, each observation makes a new one. */
  identity_fields: string[];
  /** By field. Otherwise arrays are merged and the last write wins. */
  merge_strategies: Record<string, MergeStrategy>;
}

const text = { type: "string" };
const texts = { type: "array", items: text };
const about = (description: string): object => ({ type: "string", description });

function builtIn(name: string, description: string, properties: object, identity: string[]): EntityType {
  const json_schema = { type: "object", description, properties, required: identity };
  const merge_strategies: EntityType["merge_strategies"] =
    "description" in properties ? { description: "most_specific" } : {};
  return { name, version: 1, json_schema, identity_fields: identity, merge_strategies };
}

export const BUILT_IN_TYPES: EntityType[] = [
  builtIn(
    "document",
    "An item itself.",
    {
      title: text,
      author: text,
      published_at: { type: "string", anyOf: [{ format: "date-time" }, { format: "date" }] },
      language: text,
      summary: text,
      summary_short: text,
      summary_long: text,
      lead_image_url: text,
      tags: texts,
      keywords: texts,
    },
    [],
  ),
  builtIn(
    "person",
    "A named person.",
    { name: text, role: text, organization: text, email: text, url: text, aliases: texts, description: text },
    ["name"],
  ),
  builtIn(
    "organization",
    "A company, institution or group.",
    { name: text, kind: text, location: text, url: text, aliases: texts, description: text },
    ["name"],
  ),
  builtIn("place", "A named place.", { name: text, kind: text, country: text, aliases: texts, description: text }, [
    "name",
  ]),
  builtIn(
    "event",
    "A named event.",
    { name: text, starts_at: about("ISO 8601"), ends_at: about("ISO 8601"), location: text, description: text },
    ["name"],
  ),
  builtIn(
    "product",
    "A named product or service.",
    { name: text, maker: text, price: { type: "number" }, currency: about("ISO 4217"), url: text, description: text },
    ["name"],
  ),
];
