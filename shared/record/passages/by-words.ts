import type { Tx } from "../../platform/db/transaction.ts";
import type { ItemFilter } from "../items/list-items.ts";
import { findMatches } from "../search/find-matches.ts";
import { readQuery } from "../search/languages.ts";
import type { Clause } from "../search/query.ts";
import { countInStream } from "../search/query.ts";
import type { Match } from "../search/rank.ts";
import { saturated } from "../search/rank.ts";
import { stemLanguage } from "../search/stems.ts";
import { streamOf } from "../search/words.ts";
import type { PassageSource, Span } from "./documents.ts";

export interface WordSearch {
  clauses: Clause[];
  matches: Match[];
}

export interface RankedPassage extends Span {
  source: PassageSource;
  /** Where its best line starts, which decides its page and heading. */
  focus?: number;
}

/** Of a longer text, only this much is read, from the part that search found best. */
const MOST_CHARACTERS = 500_000;
const USUAL_LENGTH = 1000;
const MOST_RANKED = 100;

/**
 * The items to take passages from. A question holds words that its answer lacks, so after the items with all of its
 * words come those with any of the telling ones. Quoted phrases and exclusions hold for both.
 */
export async function findItemsByWords(tx: Tx, query: string, filter: ItemFilter, limit: number): Promise<WordSearch> {
  const clauses = await readQuery(tx, query);
  const { stopWordsOf } = await import("../../formats/prose/stop-words.ts");
  const isLoose = (clause: Clause): boolean => !clause.excluded && clause.inflections.length > 0;
  const isFiller = (clause: Clause): boolean =>
    isLoose(clause) && clause.phrases.some(({ words }) => stopWordsOf("en").has(words[0] ?? ""));
  const telling = clauses.filter((clause) => isLoose(clause) && !isFiller(clause));
  const strict = clauses.filter((clause) => !isLoose(clause) && !isShortWord(clause));
  const any = {
    phrases: telling.flatMap((clause) => clause.phrases),
    inflections: telling.flatMap((clause) => clause.inflections),
    excluded: false,
  };
  const wider =
    telling.length === 0 ? [] : [[...strict, ...telling], ...(telling.length > 1 ? [[...strict, any]] : [])];
  const matches = new Map<string, Match>();
  for (const attempt of [clauses, ...wider]) {
    if (matches.size >= limit) break;
    for (const match of (await findMatches(tx, attempt, filter, { limit })).data)
      if (!matches.has(match.item_id)) matches.set(match.item_id, match);
  }
  return { clauses: telling.length === 0 ? clauses : [...strict, ...telling], matches: [...matches.values()] };
}

/** Such as "a", "I" and "of", which are too short to be stemmed. */
function isShortWord({ phrases, excluded }: Clause): boolean {
  return !excluded && phrases.every(({ words, open }) => !open && /^[a-z]{1,2}$/.test(words.join(" ")));
}

/** BM25, with each term's rarity taken from the passages of these items. */
export function rankByWords({ clauses, matches }: WordSearch, sources: PassageSource[]): RankedPassage[] {
  const wanted = clauses.filter((clause) => !clause.excluded);
  const counted = matches.flatMap((match) => {
    const source = sources.find(({ item }) => item.id === match.item_id);
    if (!source) return [];
    const language = stemLanguage(source.item.fields.language);
    const count = (text: string): number[] => {
      const stream = streamOf(text);
      return wanted.map((clause) => countInStream(clause, stream, language));
    };
    const from =
      source.text.length > MOST_CHARACTERS ? Buffer.from(source.text).toString("utf8", 0, match.start ?? 0).length : 0;
    return source.spans
      .filter(({ start, end }) => end > from && start < from + MOST_CHARACTERS)
      .map(({ start, end }) => ({ source, start, end, count, counts: count(source.text.slice(start, end)) }));
  });
  const rarities = wanted.map((_, at) => {
    const having = counted.filter(({ counts }) => counts[at]).length;
    return Math.log(1 + (counted.length - having + 0.5) / (having + 0.5));
  });
  const scoreOf = (counts: number[], length: number): number =>
    counts.reduce((sum, times, at) => sum + (rarities[at] ?? 0) * saturated(times, length / USUAL_LENGTH), 0);
  return counted
    .map((passage) => ({ ...passage, score: scoreOf(passage.counts, passage.end - passage.start) }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .slice(0, MOST_RANKED)
    .map(({ source, start, end, count }) => {
      const lines = [...source.text.slice(start, end).matchAll(/.+/g)];
      const scores = lines.map(([line]) => scoreOf(count(line), USUAL_LENGTH));
      return { source, start, end, focus: start + (lines[scores.indexOf(Math.max(...scores))]?.index ?? 0) };
    });
}
