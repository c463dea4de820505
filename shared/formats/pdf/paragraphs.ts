import { joinWrapped } from "../prose/wrapped-lines.ts";
import type { Piece } from "./piece.ts";

const LIST_MARK = /^(?:[•◦▪‣●○■*–-]\s|[•\uf0b7]|\(?(?:\d{1,3}|[a-z])[.)]\s|\[\d+\])/;
/** A row of a table, or an entry in a table of contents. */
const TABULAR = /\t|\.{5}|(?:\. ){5}/;
const LABEL = /^\p{Lu}[\p{L} ]{1,24}: /u;
const SENTENCE_END = /[.!?:。！？]["'”’)]?$/;

/** Lines as paragraphs: one that was only wrapped runs on into the next, so a quote can span the two. */
export function flow(lines: Piece[]): string {
  const spacing = usualSpacing(lines);
  const paragraphs: string[][] = [];
  const breaks: string[] = [];
  for (const [index, line] of lines.entries()) {
    const above = lines[index - 1];
    const gap = above ? breakBetween(above, line, lines[index - 2], spacing) : "";
    if (gap === undefined) {
      paragraphs.at(-1)?.push(line.text.trim());
    } else {
      paragraphs.push([line.text.trim()]);
      breaks.push(gap);
    }
  }
  const page = lines.map((line) => line.text).join("\n");
  return paragraphs.map((wrapped, index) => breaks[index] + joinWrapped(wrapped, page)).join("");
}

/** The distance between the lines of a paragraph, in ems: a low one among those from single to double spacing. */
function usualSpacing(lines: Piece[]): number {
  const drops = lines.map((line, index) => ((lines[index - 1]?.baseline ?? 0) - line.baseline) / line.size);
  const plausible = drops.filter((drop) => drop > 0.8 && drop < 2.5).sort((a, b) => a - b);
  return plausible.length > 3 ? (plausible[Math.floor(plausible.length / 3)] ?? 1.2) : 1.25;
}

/** Undefined when `line` continues `above`. */
function breakBetween(above: Piece, line: Piece, before: Piece | undefined, spacing: number): string | undefined {
  const drop = (above.baseline - line.baseline) / line.size;
  if (Math.abs(above.size - line.size) > line.size * 0.12 || drop > spacing * 1.25) return "\n\n";
  if (TABULAR.test(above.text) || TABULAR.test(line.text) || LIST_MARK.test(line.text)) return "\n";
  if (LABEL.test(above.text) && LABEL.test(line.text)) return "\n";
  const endsSentence = SENTENCE_END.test(above.text);
  const startsLow = /^\p{Ll}/u.test(line.text);
  if (drop < 0) return startsLow && !endsSentence ? undefined : "\n\n";
  if (startsLow && /\p{L}[-\u2010\xad]$/u.test(above.text)) return undefined;

  const width = (piece: Piece | undefined): number => (piece ? piece.right - piece.left : 0);
  const measure = Math.max(width(above), width(line), before?.size === above.size ? width(before) : 0);
  const firstWord = (Math.min(line.text.search(/\s|$/), 15) + 2) * line.size * 0.55;
  const isFull = width(above) > line.size * 12 && width(above) + firstWord > measure;
  const isIndented = !line.isRightToLeft && line.left - above.left > line.size * 0.7;
  if (endsSentence && (isIndented || !isFull)) return isIndented ? "\n\n" : "\n";
  return isFull || (startsLow && width(above) > line.size * 8) ? undefined : "\n";
}

/** The first run of lines in the page's largest type, if that stands out from its body text. */
export function headingOf(lines: Piece[]): string | undefined {
  // A preprint's number, stamped large in the margin, is no heading.
  const worded = lines.filter((line) => /\p{L}{2}/u.test(line.text) && !/^\S+:\d/.test(line.text));
  const largest = worded.reduce((size, line) => Math.max(size, line.size), 0);
  const isLargest = (line: Piece): boolean => line.size > largest * 0.95;
  const start = worded.findIndex(isLargest);
  const end = worded.findIndex((line, index) => index > start && !isLargest(line));
  const run = end < 0 ? [] : worded.slice(start, end);
  const heading = run.map((line) => line.text).join(" ");
  return run.length > 0 && run.length <= 4 && heading.length <= 250 && !/\.$/.test(heading) ? heading : undefined;
}
