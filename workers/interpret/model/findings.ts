import type { Evidence } from "../../../shared/platform/db/json/evidence.ts";
import { type FoundEntity, identityOf } from "../../../shared/record/entities/observe.ts";
import type { EntityType } from "../../../shared/record/entities/registry.ts";
import { type MatchedTag, tagMatcher, type Vocabulary } from "../../../shared/record/taxonomies/match-tags.ts";
import type { Answer, Claim } from "./answer.ts";
import { RULE_BASED_FIELDS } from "./answer-format.ts";
import type { JsonObject } from "./json.ts";

const MOST_TAGS = 20;

/** One chunk's answer, with the means to check its quotes. */
export interface Reading {
  answer: Answer;
  locate(quote: string | null): Evidence;
}

export interface Described {
  properties: JsonObject;
  evidence: Record<string, Evidence>;
}

/** The first verified value of each field wins, else the first: titles and bylines come early. */
function adopt(into: Described, name: string, claim: Claim, locate: Reading["locate"]): void {
  const held = Object.hasOwn(into.evidence, name) ? into.evidence[name] : undefined;
  if (held?.verified) return;
  const evidence = locate(claim.quote);
  if (held && !evidence.verified) return;
  into.properties[name] = claim.value;
  into.evidence[name] = evidence;
}

export function mergeDocument(readings: Reading[], dropped: string[]): Described {
  const document: Described = { properties: {}, evidence: {} };
  for (const { answer, locate } of readings) {
    for (const [name, claim] of answer.claims) {
      if (RULE_BASED_FIELDS.includes(name)) continue;
      const value = name === "published_at" ? isoTime(String(claim.value)) : claim.value;
      if (value === undefined) dropped.push(`published_at ${JSON.stringify(claim.value)} is not an ISO 8601 date`);
      else adopt(document, name, { ...claim, value }, locate);
    }
    const language = /^([a-z]{2,3})(?:[-_]|$)/.exec(answer.language?.toLowerCase() ?? "")?.[1];
    if (language) document.properties.language ??= language;
  }
  return document;
}

/** `Date.parse` alone would read a time without a zone as local, and 30 February as a day in March. */
function isoTime(text: string): string | undefined {
  const pattern = /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?)?)?$/;
  const [, year, month = "01", day = "01", time = "00:00", zone = "Z"] = pattern.exec(text) ?? [];
  const date = `${year}-${month}-${day}`;
  const at = new Date(`${date}T${time}${zone}`);
  if (year === undefined || Number.isNaN(at.getTime())) return undefined;
  return new Date(date).toISOString().startsWith(date) ? at.toISOString() : undefined;
}

export interface FoundTag extends MatchedTag {
  evidence: Evidence;
}

/** Tags that more chunks agree on come first. */
export function mergeTags(readings: Reading[], taxonomies: Vocabulary[], dropped: string[]): FoundTag[] {
  const match = tagMatcher(taxonomies);
  const found = new Map<string, { tag: FoundTag; votes: number }>();
  for (const { answer, locate } of readings) {
    for (const { value, quote, taxonomy } of answer.tags) {
      const matched = match(String(value), taxonomy);
      if (!matched) {
        dropped.push(`the tag ${JSON.stringify(value)} is in no taxonomy`);
        continue;
      }
      const held = found.get(matched.name);
      const evidence = held?.tag.evidence.verified ? held.tag.evidence : locate(quote);
      found.set(matched.name, { tag: { ...matched, evidence }, votes: (held?.votes ?? 0) + 1 });
    }
  }
  const ranked = [...found.values()].sort((a, b) => b.votes - a.votes);
  return ranked.slice(0, MOST_TAGS).map(({ tag }) => tag);
}

/** Mentions of one identity, or with the same values where the type has no identity, are one entity. */
export function mergeEntities(readings: Reading[], types: EntityType[], dropped: string[]): FoundEntity[] {
  const entities = new Map<string, FoundEntity>();
  for (const { answer, locate } of readings) {
    for (const { type: name, claims } of answer.entities.filter((each) => each.claims.size > 0)) {
      const type = types.find((each) => each.name === name && name !== "document");
      if (!type) {
        dropped.push(`the entity type ${JSON.stringify(name)} is not registered`);
        continue;
      }
      const values = Object.fromEntries([...claims].map(([field, { value }]) => [field, value]));
      const key = `${name} ${identityOf(type, values) ?? JSON.stringify(values)}`;
      const entity = entities.get(key) ?? { entity_type: name, properties: {}, evidence: {} };
      entities.set(key, entity);
      for (const [field, claim] of claims) adopt(entity, field, claim, locate);
    }
  }
  return [...entities.values()];
}
