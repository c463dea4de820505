import type { PageSpan } from "../../../shared/formats/document.ts";
import type { Evidence } from "../../../shared/platform/db/json/evidence.ts";
import type { Span } from "./chunks.ts";
import { withoutMarkup } from "./markdown.ts";

const IGNORED = /[\s\u00ad\u200b-\u200f\u2060\ufeff]/gu;
const QUOTE_MARKS = /["`´‘’‚‛“”„‟«»‹›′「」『』]/g;
const DASHES = /[\u2010-\u2015\u2212]/g;
const SPACED_WORD = /[\p{Script=Latin}\p{Script=Cyrillic}\p{Script=Greek}\p{N}]{2}/u;
/** A quote shorter than this must be whole words: "AI" is not evidence when found inside "said". */
const SHORT_QUOTE = 12;

function fold(char: string): string {
  const plain = char.replace(QUOTE_MARKS, "'").normalize("NFKD").toLowerCase();
  return plain.replace(IGNORED, "").replace(DASHES, "-").replaceAll("ς", "σ");
}

interface FoldedText {
  text: string;
  /** For each unit of `text`, the offset in the original of the character that it came from. */
  origins: number[];
}

function foldAll(original: string): FoldedText {
  const known = new Map<string, string>();
  const folded: FoldedText = { text: "", origins: [] };
  let at = 0;
  for (const char of original) {
    const plain = known.get(char) ?? fold(char);
    known.set(char, plain);
    folded.text += plain;
    for (let unit = 0; unit < plain.length; unit++) folded.origins.push(at);
    at += char.length;
  }
  return folded;
}

/**
 * Makes the function that finds quotes in the chunk that the model read, whatever their spacing, case or marks.
 * A verified `quote` is exactly the stored text from `start` to `end`; an unverified one is what the model said.
 */
export function quoteLocator(text: string, chunk: Span, pages: PageSpan[]): (quote: string | null) => Evidence {
  const shown = text.slice(chunk.start, chunk.end);
  let folded: FoldedText | undefined;

  const standsAlone = ({ start, end }: Span): boolean =>
    end - start >= SHORT_QUOTE ||
    [start, end].every((at) => !SPACED_WORD.test(shown.slice(Math.max(at - 1, 0), at + 1)));

  const findExact = (quote: string): Span | undefined =>
    occurrences(shown, quote)
      .map((start) => ({ start, end: start + quote.length }))
      .find(standsAlone);

  const findFolded = (needle: string): Span | undefined => {
    folded ??= foldAll(shown);
    const { origins } = folded;
    return occurrences(folded.text, needle)
      .map((at) => {
        const last = origins[at + needle.length - 1] ?? 0;
        return { start: origins[at] ?? 0, end: last + ((shown.codePointAt(last) ?? 0) > 0xffff ? 2 : 1) };
      })
      .find(standsAlone);
  };

  const find = (quote: string): Span | undefined => {
    if (!/[\p{L}\p{N}]/u.test(quote)) return undefined;
    const exact = findExact(quote);
    if (exact) return exact;
    const needle = foldAll(quote).text;
    // Models add quote marks, an ellipsis or a full stop of their own.
    return findFolded(needle) ?? findFolded(needle.replace(/^['.]{1,5}|['.]{1,5}$/g, ""));
  };

  return (quote) => {
    const plain = withoutMarkup(quote ?? "").trim();
    // The plain text of a web page has no list numbers.
    const forms = quote === null ? [] : new Set([quote.trim(), plain, plain.replace(/^ *\d+\. /gm, "")]);
    let found: Span | undefined;
    for (const form of forms) found ??= find(form);
    if (!found) return { quote, start: null, end: null, page: null, verified: false };
    const [start, end] = [chunk.start + found.start, chunk.start + found.end];
    const page = pages.find((each) => start < each.end)?.number ?? null;
    return { quote: text.slice(start, end), start, end, page, verified: true };
  };
}

function occurrences(text: string, needle: string): number[] {
  const found: number[] = [];
  for (let at = text.indexOf(needle); at >= 0 && needle !== ""; at = text.indexOf(needle, at + 1)) found.push(at);
  return found;
}
