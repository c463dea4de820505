import { fold } from "./fold.ts";

const UNSPACED_SCRIPTS = ["Han", "Hiragana", "Katakana", "Hangul", "Thai", "Lao", "Khmer", "Myanmar"];

/** A character of a script that has no spaces between its words, or joins particles on to them. */
const UNSPACED = `(?:(?=[\\p{L}\\p{N}\\p{M}])[${UNSPACED_SCRIPTS.map((name) => `\\p{sc=${name}}`).join("")}ー〆])`;
export const LETTER = `(?:[a-z0-9]|(?!\\p{ASCII}|${UNSPACED})[\\p{L}\\p{N}\\p{M}])`;

// C++ and C# are words. A longer run than 64 letters is cut into several, in a text and in a query alike.
const WORD = new RegExp(`[a-z](?:\\+\\+|#(?!${LETTER}))|${LETTER}{1,64}|${UNSPACED}+`, "gu");
const STARTS_UNSPACED = new RegExp(`^${UNSPACED}`, "u");

export function isUnspaced(word: string): boolean {
  return word.charCodeAt(0) >= 0xe00 && STARTS_UNSPACED.test(word);
}

/** Folded words, and whole runs of unspaced script. */
export function wordsOf(text: string): string[] {
  return fold(text).match(WORD) ?? [];
}

/** Each unspaced character starts a token, with the character after it, so that a word is found without a dictionary. */
export function tokensOf(words: string[]): string[] {
  const tokens: string[] = [];
  for (const word of words) {
    if (!isUnspaced(word)) tokens.push(word);
    else {
      const characters = [...word];
      for (const [at, character] of characters.entries()) tokens.push(character + (characters[at + 1] ?? ""));
    }
  }
  return tokens;
}

/** The stored form: tokens, each between spaces. No phrase runs from one text into the next. */
export function streamOf(...texts: string[]): string {
  const joined = texts
    .map((text) => tokensOf(wordsOf(text)).join(" "))
    .filter(Boolean)
    .join(" | ");
  return joined === "" ? " " : ` ${joined} `;
}
