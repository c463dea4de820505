import { storableText } from "../../base/text/storable.ts";

const MAX_LINE_LENGTH = 1000;

// biome-ignore lint/suspicious/noControlCharactersInRegex: without its escape, "[32m" would be left in the text
export const TERMINAL_COLOURS = /\x1b\[[\d;]*[mK]/g;
// Joiners (U+200C, U+200D) stay: they spell words in Persian and Hindi, and build emoji.
// biome-ignore lint/suspicious/noControlCharactersInRegex: control characters are what is removed
const INVISIBLE = /[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\xad\u200b\u2060\ufeff\ufffe\uffff]/g;
const LINE_ENDS = /\r\n?|[\v\f\x85\u2028\u2029]/g;
const ODD_SPACES = /[\xa0\u2000-\u200a\u202f\u205f]/g;
/** Ligatures, Arabic and vertical presentation forms, and the radicals that PDFs put in place of Chinese characters. */
const GLYPH_FORMS = /[\u2f00-\u2fd5\ufb00-\ufdf9\ufe10-\ufe12\ufe41-\ufe44\ufe70-\ufefc]+/g;

/** The form that search and quotes work on. Not NFKC, which would turn "m²" into "m2" and "½" into "1⁄2". */
export function normaliseText(text: string): string {
  return storableText(
    text
      .replace(/\xad\r?\n(?=\p{Ll})/gu, "")
      .replace(TERMINAL_COLOURS, "")
      .replace(INVISIBLE, ""),
  )
    .replace(LINE_ENDS, "\n")
    .replace(ODD_SPACES, " ")
    .replace(GLYPH_FORMS, (forms) => forms.normalize("NFKC"))
    .normalize("NFC")
    .replace(/^\s*\n/, "")
    .trimEnd();
}

/** A title or a name: one bounded line, or null when blank. */
export function normaliseLine(text: string | null | undefined): string | null {
  const line = (text ?? "").trim().replace(/\s+/g, " ");
  return normaliseText(line.slice(0, MAX_LINE_LENGTH)).trim() || null;
}
