import { type MatchedTag, tagKey, tagMatcher, type Vocabulary } from "../../../shared/taxonomies/match-tags.ts";
import type { Answer, Claim } from "./answer.ts";
import type { JsonObject } from "./json.ts";
import type { Evidence } from "./quotes.ts";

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

export interface FoundEntity extends Described {
  entity_type: string;
}

/** Mentions that agree on every identity field, or on every field for a type with none, are one entity. */
export function mergeEntities(readings: Reading[], identityOf: (type: string) => string[]): FoundEntity[] {
  const entities = new Map<string, FoundEntity>();
  for (const { answer, locate } of readings) {
    for (const { type, claims } of answer.entities.filter((each) => each.claims.size > 0)) {
      const identity = identityOf(type).filter((name) => claims.has(name));
      const names = identity.length > 0 ? identity : [...claims.keys()].sort();
      const key = JSON.stringify([
        type,
        ...names.map((name) => [name, tagKey(JSON.stringify(claims.get(name)?.value))]),
      ]);
      const entity = entities.get(key) ?? { entity_type: type, properties: {}, evidence: {} };
      entities.set(key, entity);
      for (const [name, claim] of claims) adopt(entity, name, claim, locate);
    }
  }
  return [...entities.values()];
}
