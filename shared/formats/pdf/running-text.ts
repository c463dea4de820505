import type { Block } from "./blocks.ts";
import type { Piece } from "./piece.ts";

export interface BlockPage {
  blocks: Block[];
  /** Baselines run from 0 at the lower edge to this. */
  height: number;
}

/** As shares of a page's height. Anything that repeats in the margin runs; further in, only what looks the part. */
const MARGIN = 0.085;
const WIDE_MARGIN = 0.18;
const MAX_LINES = 3;
const MIN_PAGES = 3;

/**
 * Takes running headers and footers out of the pages, and returns them. Those are lines at a page's edge, set apart from
 * its text, that recur at that height on other pages, with at most a page number changing.
 */
export function removeRunningText(pages: BlockPage[]): string[] {
  const edges = pages.map((page, index) =>
    edgeLines(page).map((line) => ({ line, keys: keysOf(line, index, page.height) })),
  );
  const counts = new Map<string, number>();
  for (const edge of edges) {
    for (const key of new Set(edge.flatMap(({ keys }) => keys))) counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  const needed = Math.max(2, Math.min(MIN_PAGES, pages.length - 1));
  const removed = new Map<string, string>();
  for (const [index, page] of pages.entries()) {
    const running = new Set<Piece>();
    for (const { line, keys } of edges[index] ?? []) {
      const key = keys.find((each) => (counts.get(each) ?? 0) >= needed);
      // In a file of a few pages, a page's count is the reader's check that it is whole.
      if (key === undefined || (pages.length <= MIN_PAGES && /^\p{L}* ?\d ?\/ ?\d$/u.test(line.text))) continue;
      running.add(line);
      if (!removed.has(key)) removed.set(key, line.text);
    }
    if (running.size === 0) continue;
    page.blocks = page.blocks.map((block) =>
      block.kind === "table" ? block : { ...block, lines: block.lines.filter((line) => !running.has(line)) },
    );
  }
  return [...new Set(removed.values())].filter((text) => /\p{L}/u.test(text));
}

/** The line as it stands, and with each number that may be the page's counted from the page's own. */
function keysOf(line: Piece, page: number, height: number): string[] {
  const { text, baseline } = line;
  // Among words, and further in than the margin, a number above the page's own is more likely an invoice's or a day's.
  const highest = isInMargin(line, height) || !/\p{L}/u.test(text) ? Number.POSITIVE_INFINITY : page + 1;
  const numbers = [...text.matchAll(/\d{1,5}/g)].slice(0, 6).filter(([digits]) => Number(digits) <= highest);
  const numbered = numbers.map(({ 0: digits, index }) => {
    return `${text.slice(0, index)}<${Number(digits) - page}>${text.slice(index + digits.length)}`;
  });
  return [text, ...numbered].map((form) => `${Math.round(baseline / 4)} ${form.replace(/\s+/g, "")}`);
}

function edgeLines({ blocks, height }: BlockPage): Piece[] {
  const lines = blocks.flatMap((block) => (block.kind === "table" ? [] : block.lines));
  const headings = new Set(blocks.flatMap((block) => (block.kind === "heading" ? block.lines : [])));
  const hasTable = blocks.some((block) => block.kind === "table");
  const edges = [(line: Piece) => height - line.baseline, (line: Piece) => line.baseline].flatMap((depthOf) => {
    const inward = lines.toSorted((a, b) => depthOf(a) - depthOf(b));
    const looksThePart = (line: Piece): boolean =>
      depthOf(line) < height * WIDE_MARGIN && !headings.has(line) && line.text.length < 100 && !/\.$/.test(line.text);
    const end = inward.findIndex((line) => depthOf(line) >= height * MARGIN && !looksThePart(line));
    const outer = inward.slice(0, Math.min(end < 0 ? inward.length : end, MAX_LINES * 2));
    const last = outer.findLastIndex((line, index) => {
      const next = inward[index + 1];
      return !next || depthOf(next) - depthOf(line) > line.size * 1.7;
    });
    return outer.slice(0, last + 1);
  });
  if (hasTable || edges.length < lines.length) return edges;
  // On a page with nothing else, what lies outside the margins is its text, or failing that all of it.
  const marginal = edges.filter((line) => isInMargin(line, height));
  return marginal.length < lines.length ? marginal : [];
}

function isInMargin({ baseline }: Piece, height: number): boolean {
  return Math.min(baseline, height - baseline) < height * MARGIN;
}
