import { stopWordsOf } from "./stop-words.ts";

const MAX_KEYWORDS = 8;
const MAX_PHRASE_WORDS = 3;
/** A document names its subjects early. */
const SAMPLE_LENGTH = 6000;
const TITLE_WEIGHT = 2;
/** A web or mail address, which is passed over, or else a word. */
const WORDS = /(?:https?:\/\/|www\.|@)\S+|[\p{L}\d][\p{L}\p{M}\d]*(?:['’.-][\p{L}\d][\p{L}\p{M}\d]*)*(?:\+\+|#)?/gu;
const WITHOUT_SPACES = new Set(["zh", "ja", "th", "km", "lo", "my"]);

interface Term {
  key: string;
  /** As it is written: in lower case if it ever is, so that names keep their capitals. */
  shown: string;
  words: number;
  count: number;
  weight: number;
}

interface Token {
  word: string;
  /** Nothing but a space lies between this word and the one before. */
  follows: boolean;
}

let segmenter: Intl.Segmenter | undefined;

/** The words and phrases that recur, favouring those in the title and near the start. The strongest is first. */
export function findKeywords(text: string, title: string | null, language: string | null): string[] {
  const isSpaced = !WITHOUT_SPACES.has(language ?? "");
  const tokensOf = isSpaced ? spacedTokens : segmentedTokens;
  const terms = new Map<string, Term>();
  const stopWords = stopWordsOf(language);
  const count = (tokens: Token[], weightAt: (index: number) => number): void => {
    let run: { key: string; shown: string }[] = [];
    for (const [index, { word, follows }] of tokens.entries()) {
      const shown = word.replace(/^[cdjlnst]['’]|['’]s$/i, "");
      const lower = shown.toLowerCase();
      const isSubject = canBeSubject(shown, lower, stopWords, isSpaced);
      if (!isSubject || !follows) run = [];
      if (!isSubject) continue;
      const key = singular(lower);
      const gap = isSpaced ? " " : "";
      const longer = run.slice(0, MAX_PHRASE_WORDS - 1);
      run = [{ key, shown }, ...longer.map((each) => ({ key: `${each.key} ${key}`, shown: each.shown + gap + shown }))];
      for (const [length, phrase] of run.entries()) add(terms, phrase.key, phrase.shown, length + 1, weightAt(index));
    }
  };
  const start = title && text.startsWith(`${title}\n`) ? title.length : 0;
  count(tokensOf(text.slice(start, SAMPLE_LENGTH)), (index) => 1 + 40 / (index + 80));
  count(tokensOf(title ?? ""), () => TITLE_WEIGHT);
  return strongest(terms);
}

function spacedTokens(text: string): Token[] {
  const tokens: Token[] = [];
  let end = 0;
  for (const { 0: word, index } of text.matchAll(WORDS)) {
    tokens.push({ word, follows: index === end + 1 && text[end] === " " });
    end = index + word.length;
  }
  return tokens;
}

function segmentedTokens(text: string): Token[] {
  segmenter ??= new Intl.Segmenter(undefined, { granularity: "word" });
  const segments = segmenter.segment(text.slice(0, SAMPLE_LENGTH / 6));
  return Array.from(segments, ({ segment, isWordLike }) => ({ word: isWordLike ? segment : "", follows: true }));
}

function canBeSubject(shown: string, lower: string, stopWords: Set<string>, isSpaced: boolean): boolean {
  if (stopWords.has(lower) || lower.length < 2 || lower.length > 40) return false;
  if (/^[\d@]|^www\.|[/’]|^.\..$|\d{4}|^[\u3040-\u309f]+$/.test(lower)) return false;
  return lower.length > 2 || !isSpaced || shown === shown.toUpperCase();
}

/** Only so that "seed" and "seeds" count as one; it is never shown. */
function singular(word: string): string {
  if (word.length < 4 || !word.endsWith("s") || word.endsWith("ss")) return word;
  if (/(?:ch|sh|ss|x)es$/.test(word)) return word.slice(0, -2);
  return word.endsWith("ies") ? `${word.slice(0, -3)}y` : word.slice(0, -1);
}

function add(terms: Map<string, Term>, key: string, shown: string, words: number, weight: number): void {
  const term = terms.get(key);
  if (!term) {
    terms.set(key, { key, shown, words, count: 1, weight });
    return;
  }
  term.count++;
  term.weight += weight;
  // Lower case sorts after upper case.
  if (shown.length === term.shown.length ? shown > term.shown : shown.charCodeAt(0) > term.shown.charCodeAt(0)) {
    term.shown = shown;
  }
}

function strongest(terms: Map<string, Term>): string[] {
  // A phrase that makes up half of its word's uses outranks that word, and then stands for it.
  const score = (term: Term): number => term.weight * (term.words === 1 ? 1 : 1.4 + term.words * 0.3);
  const ranked = [...terms.values()].filter((term) => term.count > 1).sort((a, b) => score(b) - score(a));
  const chosen: Term[] = [];
  for (const term of ranked) {
    const words = term.key.split(" ");
    const overlaps = chosen.filter((each) => each.key.split(" ").some((word) => words.includes(word)));
    const [only] = overlaps;
    // A name takes the place of its own surname.
    const isFullName = overlaps.length === 1 && only?.words === 1 && /^(?:\p{Lu}\S* )+\p{Lu}\S*$/u.test(term.shown);
    if (!only) chosen.push(term);
    else if (isFullName && words.at(-1) === only.key) chosen[chosen.indexOf(only)] = term;
    if (chosen.length === MAX_KEYWORDS) break;
  }
  return chosen.map((term) => term.shown);
}
