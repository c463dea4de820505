// Stemming is done to the query, so the index holds each word once, as it was written, and quoted words stay exact.
import { createRequire } from "node:module";
import type { Stemmer } from "snowball-stemmers";

/** Snowball's names. An item in any other language, or in none, is stemmed as English. */
const ALGORITHMS: Record<string, string> = {
  ar: "arabic",
  ca: "catalan",
  cs: "czech",
  da: "danish",
  de: "german",
  en: "english",
  es: "spanish",
  eu: "basque",
  fi: "finnish",
  fr: "french",
  ga: "irish",
  hu: "hungarian",
  hy: "armenian",
  it: "italian",
  nb: "norwegian",
  nl: "dutch",
  nn: "norwegian",
  no: "norwegian",
  pt: "portuguese",
  ro: "romanian",
  ru: "russian",
  sl: "slovene",
  sv: "swedish",
  ta: "tamil",
  tr: "turkish",
};

/** Words are stored without accents. These are the endings that a stemmer knows only with theirs. */
const ACCENTED: Record<string, [folded: RegExp, spelled: string][]> = {
  es: [[/cion$/, "ción"]],
  fr: [
    [/ee(s?)$/, "ée$1"],
    [/erent$/, "èrent"],
    [/ite(s?)$/, "ité$1"],
  ],
  it: [[/ita$/, "ità"]],
  pt: [
    [/cao$/, "ção"],
    [/coes$/, "ções"],
  ],
  ru: [[/([аеоуы])и$/, "$1й"]],
};

const ENGLISH_ENDINGS =
  `s e es ed ing ings y ies ied ying ly ely ily er ers al als ally ion ions ate ates ated ating ation
  ations ator ators ative ive ively ity ities ment ments ement ements ness iness ful able ability ance ence ent ant ous
  ic ical ism ize izes ized izing ization`.split(/\s+/);
const MIN_ROOT = 3;
/** The last letter of a stem this long may change with the ending, as in "cheval" and "chevaux". */
const LONG_STEM = 6;

const stemmers = new Map<string, Stemmer>();

function stemOf(word: string, language: string): string {
  let stemmer = stemmers.get(language);
  if (!stemmer) {
    const snowball: typeof import("snowball-stemmers") = createRequire(import.meta.url)("snowball-stemmers");
    stemmer = snowball.newStemmer(ALGORITHMS[language] ?? "english");
    stemmers.set(language, stemmer);
  }
  const spelled = (ACCENTED[language] ?? []).reduce((text, [folded, ending]) => text.replace(folded, ending), word);
  return stemmer.stem(spelled);
}

/** The language whose stemmer an item gets, from its field `language`. */
export function stemLanguage(language: unknown): string {
  const code = /^[a-z]{2}\b/.exec(String(language).toLowerCase())?.[0];
  return code !== undefined && Object.hasOwn(ALGORITHMS, code) ? code : "en";
}

/** The words that have the same stem as a word of a query. */
export interface Inflections {
  /** English has few enough to list. */
  english: string[];
  /** For each other language, how they all begin. */
  roots: [language: string, root: string][];
  /** How they begin in every language. */
  start: string;
  has(word: string, language: string): boolean;
}

export function inflectionsOf(word: string, languages: string[]): Inflections | undefined {
  if (word.length < MIN_ROOT || !/^[\p{L}\p{M}]+$/u.test(word)) return undefined;
  const english = englishForms(word);
  const stems = new Map(languages.map((language) => [language, stemOf(word, language)]));
  const roots = [...stems].map(([language, stem]): [string, string] => {
    const root = sharedStart(word, stem.length < LONG_STEM ? stem : stem.slice(0, -1));
    return [language, word.slice(0, Math.max(root.length, MIN_ROOT))];
  });
  const rootOf = new Map(roots);
  const known = new Map<string, boolean>();
  return {
    english,
    roots,
    start: [...english, ...rootOf.values()].reduce(sharedStart, word),
    has(other, language) {
      const root = rootOf.get(language);
      if (root === undefined) return language === "en" && english.includes(other);
      if (!other.startsWith(root)) return false;
      const key = `${language} ${other}`;
      if (!known.has(key)) known.set(key, stemOf(other, language) === stems.get(language));
      return known.get(key) === true;
    },
  };
}

function englishForms(word: string): string[] {
  if (!/^[a-z]+$/.test(word)) return [];
  const stem = stemOf(word, "en");
  const bases = [stem, stem.slice(0, -1), stem + stem.slice(-1)];
  const forms = new Set(bases.flatMap((base) => [base, ...ENGLISH_ENDINGS.map((ending) => base + ending)]));
  return [...forms].filter((form) => form.startsWith(word.slice(0, 2)) && stemOf(form, "en") === stem);
}

function sharedStart(one: string, other: string): string {
  let length = 0;
  while (length < one.length && one[length] === other[length]) length++;
  // Half of a character could not be sent to Postgres.
  return one.slice(0, length).replace(/[\ud800-\udbff]$/, "");
}
