import { hasStopWords, stopWordsOf } from "./stop-words.ts";

/** ISO 639-3. franc knows many more, but each rare one is a chance to misname a common neighbour. */
const CANDIDATES =
  `afr als amh arb ben bul cat ces cmn dan deu ekk ell eng epo eus fin fra guj hau heb hin hrv hun hye ind
  ita jpn kan kat khm kor lao lit lvs mal mar mkd mya nld nob npi pan pes pol por ron rus sin slk slv som spa srp swe swh
  tam tel tgl tha tur ukr urd vie zul`.split(/\s+/);
const WITHOUT_SPACES = new Set(["zh", "ja", "ko", "th"]);
const ONLY_ENGLISH = new Set("the and that with this from are you have which".split(" "));
const SAMPLE_LENGTH = 1000;
const MIN_STOP_WORDS = 3;
const MIN_STOP_WORD_SHARE = 0.12;

/** "en" for "en-GB", "en_US" and "eng"; null for what names no language. */
export function primarySubtag(tag: string | null | undefined): string | null {
  const code = /^[a-z]{2,3}(?![a-z])/i.exec(tag?.trim() ?? "")?.[0].toLowerCase();
  if (!code || ["und", "zxx", "mul"].includes(code)) return null;
  return code.length === 2 ? code : (Intl.getCanonicalLocales(code)[0]?.split("-")[0] ?? null);
}

/** Null unless the text is prose: a table of names and numbers has no language. */
export async function detectLanguage(text: string): Promise<string | null> {
  // The very start is often a cover, a byline or an abstract in another language.
  const from = Math.min(SAMPLE_LENGTH * 2, Math.max(0, (text.length - SAMPLE_LENGTH) >> 2));
  const language = await languageAt(text, from);
  // That may have been the table of contents.
  return language ?? (text.length > SAMPLE_LENGTH * 2 ? languageAt(text, text.length >> 1) : null);
}

async function languageAt(text: string, from: number): Promise<string | null> {
  const sample = text.slice(from, from + SAMPLE_LENGTH).toLowerCase();
  const words = sample.match(/[\p{L}\p{M}]+/gu) ?? [];
  if (words.length === 0) return null;
  // The commonest case needs no trigrams.
  if (words.filter((word) => ONLY_ENGLISH.has(word)).length > Math.max(4, words.length * 0.08)) return "en";
  const { francAll } = await import("franc");
  const guesses = francAll(sample, { only: CANDIDATES }).slice(0, 4);
  return guesses.map(([code]) => primarySubtag(code)).find((language) => language && fits(language, words)) ?? null;
}

function fits(language: string, words: string[]): boolean {
  if (WITHOUT_SPACES.has(language)) return true;
  const key = language === "nb" ? "no" : language === "fil" ? "tl" : language;
  if (!hasStopWords(key)) {
    // A script of its own settles it. The Cyrillic languages are too alike to tell apart by a few words.
    const hasScript = (script: RegExp): boolean => words.some((word) => script.test(word));
    return hasScript(/\p{Script=Cyrillic}/u) ? words.length >= 50 : hasScript(/^\P{Script=Latin}/u);
  }
  const stopWords = stopWordsOf(key);
  const count = words.filter((word) => word.length > 1 && stopWords.has(word)).length;
  return count >= Math.max(MIN_STOP_WORDS, words.length * MIN_STOP_WORD_SHARE);
}
