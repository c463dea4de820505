import { type EntityType, propertySchemas } from "../../../shared/record/entities/registry.ts";
import type { Vocabulary } from "../../../shared/record/taxonomies/match-tags.ts";
import type { AnswerFormat } from "./chat-request.ts";
import { isObject, type JsonObject, objectOf } from "./json.ts";

export const SUMMARIES = ["summary_short", "summary", "summary_long"] as const;
/** These come from the file itself. A document could talk a model into naming an image that calls home. */
export const RULE_BASED_FIELDS = ["lead_image_url", "keywords"];
const BUILT_IN_FIELDS = ["title", "author", "published_at", "language", "tags", ...SUMMARIES, ...RULE_BASED_FIELDS];
/** Servers limit the size of an enum. Longer vocabularies are enforced after the answer only. */
const LONGEST_ENUM = 250;
const SCALARS = ["string", "number", "integer", "boolean"];

const summaryProperties = {
  summary_short: { type: "string", description: "One sentence." },
  summary: { type: "string", description: "One paragraph of three to five sentences." },
  summary_long: { type: "string", description: "Up to four paragraphs that cover every main point." },
};

/** Strict mode wants every member required and no others allowed, so an absent value is written as null. */
function record(properties: JsonObject): JsonObject {
  return { type: "object", properties, required: Object.keys(properties), additionalProperties: false };
}

function quoted(value: JsonObject): JsonObject {
  return record({ value: nullable(value), quote: { type: ["string", "null"] } });
}

function nullable(schema: JsonObject): JsonObject {
  if (schema.type === undefined) return schema;
  return {
    ...schema,
    type: [schema.type, "null"],
    ...(Array.isArray(schema.enum) && { enum: [...schema.enum, null] }),
  };
}

export const summaryFormat: AnswerFormat = { name: "summaries", strict: true, schema: record(summaryProperties) };

export function answerFormat(taxonomies: Vocabulary[], entityTypes: EntityType[]): AnswerFormat {
  let strict = true;

  /** Keeps the keywords that every server's structured output knows. The whole schema is applied to the answer. */
  const simplify = (schema: unknown): JsonObject => {
    const { type: declared, description, format, enum: choices, items, properties } = objectOf(schema);
    const types = [declared ?? (Array.isArray(choices) ? typeof choices[0] : [])]
      .flat()
      .filter((each) => each !== "null");
    const type = types.length === 1 ? types[0] : undefined;
    const about = [description, format && `Format: ${format}.`].filter(Boolean).join(" ");
    const base = { type, ...(about && { description: about }) };
    if (SCALARS.includes(String(type))) {
      const listed = Array.isArray(choices) && choices.length <= LONGEST_ENUM;
      return listed ? { ...base, enum: choices.filter((each) => each !== null) } : base;
    }
    if (type === "array") return { ...base, items: simplify(items) };
    if (type === "object" && isObject(properties)) {
      return { ...base, ...record(mapValues(properties, (each) => nullable(simplify(each)))) };
    }
    strict = false;
    return base;
  };

  const document = entityTypes.find(({ name }) => name === "document");
  const added = Object.entries(document ? propertySchemas(document) : {}).filter(
    ([name]) => !BUILT_IN_FIELDS.includes(name),
  );
  const entities = entityTypes
    .filter((type) => type !== document)
    .map(({ name, json_schema: { description, properties } }) => {
      const items = record(mapValues(objectOf(properties), (each) => quoted(simplify(each))));
      return [name, { type: "array", ...(typeof description === "string" && { description }), items }];
    });
  const schema = record({
    title: quoted({ type: "string", description: "The document's own title." }),
    author: quoted({ type: "string", description: "Who wrote it." }),
    published_at: quoted({ type: "string", description: "When it was published, as an ISO 8601 date." }),
    language: { type: ["string", "null"], description: "The ISO 639 code of its language, such as en." },
    ...summaryProperties,
    ...mapValues(Object.fromEntries(added), (each) => quoted(simplify(each))),
    tags: { type: "array", items: tagSchema(taxonomies) },
    ...(entities.length > 0 && { entities: record(Object.fromEntries(entities)) }),
  });
  return { name: "interpretation", strict, schema };
}

function tagSchema(taxonomies: Vocabulary[]): JsonObject {
  const expandable = taxonomies.filter((each) => !each.closed).map((each) => each.name);
  const allowed = [...new Set(taxonomies.flatMap((each) => each.tags))];
  const listed = expandable.length === 0 && allowed.length > 0 && allowed.length <= LONGEST_ENUM;
  return record({
    value: { type: "string", ...(listed && { enum: allowed }) },
    ...(expandable.length > 1 && { taxonomy: { type: "string", enum: expandable } }),
    quote: { type: ["string", "null"] },
  });
}

function mapValues(object: JsonObject, change: (value: unknown) => unknown): JsonObject {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}
