import type { Block, TextBlock } from "./blocks.ts";
import { isWrappedFrom } from "./mend-text.ts";
import type { Piece } from "./piece.ts";

const LIST_MARK = /^(?:[•◦▪‣●○■*–-]\s|[•\uf0b7]|\(?(?:\d{1,3}|[a-z])[.)]\s|\[\d+\])/;
/** A row of a table, or an entry in a table of contents. */
const TABULAR = /\t|\.{5}|(?:\. ){5}/;
const LABEL = /^\p{Lu}[\p{L} ]{1,24}: /u;
const SENTENCE_END = /[.!?:。！？]["'”’)]?$/;

const BULLET = /^[•◦▪‣●○■*–\uf0b7-]\s*/;

/**
 * Blocks for the pages that LiteParse cannot lay out, such as those in a right-to-left script. A line that was only
 * wrapped runs on into the next, so a quote can span the two.
 */
export function blocksOfLines(lines: Piece[]): Block[] {
  const spacing = usualSpacing(lines);
  const runs: Piece[][] = [];
  for (const [index, line] of lines.entries()) {
    const above = lines[index - 1];
    if (above && runsOn(above, line, lines[index - 2], spacing)) runs.at(-1)?.push(line);
    else runs.push([line]);
  }
  const bodySize = lines.map((line) => line.size).sort((a, b) => a - b)[(lines.length - 1) >> 1] ?? 0;
  const cellsOf = (run: Piece[] | undefined): string[] => run?.[0]?.text.split("\t") ?? [];
  const blocks: Block[] = [];
  for (const [index, run] of runs.entries()) {
    const [cells, above] = [cellsOf(run), blocks.at(-1)];
    if (cells.length > 1 && above?.kind === "table" && above.rows[0]?.length === cells.length) above.rows.push(cells);
    else if (cells.length > 1 && cellsOf(runs[index + 1]).length === cells.length)
      blocks.push({ kind: "table", rows: [cells] });
    else blocks.push(textBlock(run, bodySize));
  }
  return blocks;
}

function textBlock(lines: Piece[], bodySize: number): TextBlock {
  const [first, ...rest] = lines as [Piece];
  if (first.size > bodySize * 1.15 && lines.length <= 3 && /\p{L}/u.test(first.text)) {
    return { kind: "heading", level: first.size > bodySize * 1.5 ? 1 : 2, lines };
  }
  if (!LIST_MARK.test(first.text) || !BULLET.test(first.text)) return { kind: "paragraph", lines };
  return { kind: "item", lines: [{ ...first, text: first.text.replace(BULLET, "") }, ...rest] };
}

/** The distance between the lines of a paragraph, in ems: a low one among those from single to double spacing. */
function usualSpacing(lines: Piece[]): number {
  const drops = lines.map((line, index) => ((lines[index - 1]?.baseline ?? 0) - line.baseline) / line.size);
  const plausible = drops.filter((drop) => drop > 0.8 && drop < 2.5).sort((a, b) => a - b);
  return plausible.length > 3 ? (plausible[Math.floor(plausible.length / 3)] ?? 1.2) : 1.25;
}

function runsOn(above: Piece, line: Piece, before: Piece | undefined, spacing: number): boolean {
  const drop = (above.baseline - line.baseline) / line.size;
  if (Math.abs(above.size - line.size) > line.size * 0.12 || drop > spacing * 1.25) return false;
  if (TABULAR.test(above.text) || TABULAR.test(line.text) || LIST_MARK.test(line.text)) return false;
  if (LABEL.test(above.text) && LABEL.test(line.text)) return false;
  const endsSentence = SENTENCE_END.test(above.text);
  const startsLow = /^\p{Ll}/u.test(line.text);
  if (drop < 0) return startsLow && !endsSentence;
  if (startsLow && /\p{L}[-\u2010\xad]$/u.test(above.text)) return true;

  const width = (piece: Piece | undefined): number => (piece ? piece.right - piece.left : 0);
  const measure = Math.max(width(above), width(line), before?.size === above.size ? width(before) : 0);
  const firstWord = (Math.min(line.text.search(/\s|$/), 15) + 2) * line.size * 0.55;
  const isFull = width(above) > line.size * 12 && width(above) + firstWord > measure;
  const isIndented = !line.isRightToLeft && line.left - above.left > line.size * 0.7;
  if (endsSentence && (isIndented || !isFull)) return false;
  return isFull || (startsLow && width(above) > line.size * 8);
}

/** The first run of lines in the page's largest type, if that stands out from its body text. */
export function headingOf(lines: Piece[]): string | undefined {
  // A preprint's number, stamped large in the margin, is no heading.
  const worded = lines.filter((line) => /\p{L}{2}/u.test(line.text) && !/^\S+:\d/.test(line.text));
  const largest = worded.reduce((size, line) => Math.max(size, line.size), 0);
  const isLargest = (line: Piece): boolean => line.size > largest * 0.95;
  const start = worded.findIndex(isLargest);
  const end = worded.findIndex((line, index) => index > start && !isLargest(line));
  const alike = end < 0 ? [] : worded.slice(start, end);
  // A first heading in the title's type is not aligned with it.
  const apart = alike.findIndex((line, index) => index > 0 && !isWrappedFrom(alike[index - 1] as Piece, line));
  const run = apart < 0 ? alike : alike.slice(0, apart);
  const heading = run.map((line) => line.text).join(" ");
  return run.length > 0 && run.length <= 4 && heading.length <= 250 && !/\.$/.test(heading) ? heading : undefined;
}
