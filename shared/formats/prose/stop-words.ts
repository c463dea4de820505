import { createRequire } from "node:module";

const LISTS: Record<string, string[] | undefined> = createRequire(import.meta.url)("stopwords-iso");

/** The English list was made for web search, and holds nouns that can well be a document's subject. */
const ENGLISH_SUBJECTS = new Set(
  `ai bill computer eu fire home html http index information interest invention length microsoft net novel research
  room sea site state states system test text uk web website work world`.split(/\s+/),
);
/** Common in any article, and the subject of none. */
const ENGLISH_FILLERS =
  `called create day days didn't lot month months people set start started time times told week weeks
  monday tuesday wednesday thursday friday saturday sunday`.split(/\s+/);

const sets = new Map<string, Set<string>>();

export function hasStopWords(language: string): boolean {
  return Object.hasOwn(LISTS, language);
}

/** In lower case. English stands in for a language that is unknown or has no list. */
export function stopWordsOf(language: string | null): Set<string> {
  const wanted = language === "nb" || language === "nn" ? "no" : language;
  const key = wanted && hasStopWords(wanted) ? wanted : "en";
  const set = sets.get(key) ?? new Set(listOf(key));
  sets.set(key, set);
  return set;
}

function listOf(language: string): string[] {
  const list = LISTS[language] ?? [];
  return language === "en" ? [...list.filter((word) => !ENGLISH_SUBJECTS.has(word)), ...ENGLISH_FILLERS] : list;
}
