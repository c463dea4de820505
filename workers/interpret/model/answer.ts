import { storableJson } from "../../../shared/base/text/storable.ts";
import { SUMMARIES } from "./answer-format.ts";
import { isObject, type JsonObject, objectOf, unwrapJson } from "./json.ts";

/** A value as the model gave it. One that came without a quote can never be verified. */
export interface Claim {
  value: unknown;
  quote: string | null;
  taxonomy?: string;
}

export type Summaries = Partial<Record<(typeof SUMMARIES)[number], string>>;

export interface Answer {
  summaries: Summaries;
  language: string | undefined;
  /** Title, author, date, and any member that was not asked for. */
  claims: Map<string, Claim>;
  tags: Claim[];
  entities: { type: string; claims: Map<string, Claim> }[];
}

const TEXT_MEMBERS = ["title", "author", "published_at", "language", ...SUMMARIES];
const DEEPEST = 32;

/** Reads an answer, or says what is wrong with it in words that the model can act on. */
export function readAnswer(content: string): Answer | string {
  const json = unwrapJson(content);
  if (!json) return "it holds no valid JSON object";
  if (isDeeperThan(json, DEEPEST)) return `it nests more than ${DEEPEST} deep`;
  const { tags, entities, ...members } = storableJson(json);
  const claims = claimsIn(members);
  const author = claims.get("author");
  if (Array.isArray(author?.value) && author.value.every(isText)) author.value = author.value.join(", ") || undefined;

  const tagClaims = Array.isArray(tags) ? tags.map(claimOf).filter(isGiven) : [];
  const problems = TEXT_MEMBERS.filter((name) => !isText(claims.get(name)?.value ?? "")).map(
    (name) => `${name} must be text`,
  );
  if (!Array.isArray(tags ?? []) || !tagClaims.every(({ value }) => isText(value))) {
    problems.push("tags must be a list whose values are text");
  }
  if (typeof (entities ?? {}) !== "object") problems.push("entities must be an object of lists");
  if (![...TEXT_MEMBERS, "tags", "entities"].some((name) => Object.hasOwn(json, name))) {
    problems.push("it has none of the members of the schema");
  }
  if (problems.length > 0) return problems.join("; ");

  const take = (name: string): string | undefined => {
    const value = claims.get(name)?.value;
    claims.delete(name);
    return isText(value) ? value : undefined;
  };
  const summaries = Object.fromEntries(SUMMARIES.map((name) => [name, take(name)]).filter(([, text]) => text));
  return { summaries, language: take("language"), claims, tags: tagClaims, entities: entitiesIn(entities) };
}

function isText(value: unknown): value is string {
  return typeof value === "string";
}

function isGiven({ value }: Claim): boolean {
  return value !== null && value !== undefined && value !== "" && !(Array.isArray(value) && value.length === 0);
}

function claimOf(member: unknown): Claim {
  const wrapped = isObject(member) && (Object.hasOwn(member, "value") || Object.hasOwn(member, "quote"));
  const { value, name, quote, taxonomy } = wrapped ? member : objectOf({ value: member });
  const given = value ?? name;
  return {
    value: isText(given) ? given.trim() : given,
    quote: isText(quote) && quote.trim() !== "" ? quote : null,
    ...(isText(taxonomy) && { taxonomy }),
  };
}

function claimsIn(members: JsonObject, sharedQuote?: unknown): Map<string, Claim> {
  const claims = new Map<string, Claim>();
  for (const [name, member] of Object.entries(members)) {
    const claim = claimOf(member);
    if (isText(sharedQuote)) claim.quote ??= sharedQuote;
    if (isGiven(claim) && name !== "__proto__") claims.set(name, claim);
  }
  return claims;
}

/** The schema asks for a list under each type's name. Without structured output, models often send one flat list. */
function entitiesIn(entities: unknown): Answer["entities"] {
  if (Array.isArray(entities)) {
    return entities.filter(isObject).map(({ entity_type, type, properties, quote, ...rest }) => ({
      type: String(entity_type ?? type),
      claims: claimsIn(isObject(properties) ? properties : rest, quote),
    }));
  }
  return Object.entries(objectOf(entities)).flatMap(([type, list]) =>
    [list]
      .flat()
      .filter(isObject)
      .map((members) => {
        const { quote, ...rest } = members;
        return { type, claims: isText(quote) ? claimsIn(rest, quote) : claimsIn(members) };
      }),
  );
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((each) => isDeeperThan(each, levels - 1));
}
