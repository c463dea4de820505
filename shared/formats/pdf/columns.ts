import { isMostlyRightToLeft } from "./directions.ts";
import type { Piece } from "./piece.ts";

const MIN_COLUMN_LINES = 3;
const MAX_GUTTERS_TRIED = 6;

/** What lies between two full-width lines, on either side of a gutter, and the full-width line below it. */
interface Band {
  first: Piece[];
  second: Piece[];
  below: Piece[];
}

/**
 * Most PDFs draw their text in reading order, which is then better than any guess from positions. Only where columns
 * of running text are drawn across, or the later one first, is the order changed.
 */
export function inReadingOrder(pieces: Piece[]): Piece[] {
  const long = pieces.filter(isLong);
  if (long.length < MIN_COLUMN_LINES * 2) return pieces;
  const isRightToLeft = isMostlyRightToLeft(long);
  for (const gutter of possibleGutters(long, isRightToLeft)) {
    const bands = splitAt(pieces, gutter, isRightToLeft);
    if (!bands.some((band) => isColumns(band) && isDrawnOutOfOrder(band, pieces))) continue;
    return bands.flatMap((band) => {
      if (isColumns(band)) return [...band.first, ...inReadingOrder(band.second), ...band.below];
      const members = new Set([...band.first, ...band.second]);
      return [...pieces.filter((piece) => members.has(piece)), ...band.below];
    });
  }
  return pieces;
}

function isLong(piece: Piece): boolean {
  return piece.text.length >= 12 && piece.right - piece.left > piece.size * 7;
}

/** Just before each margin at which several lines start, other than the page's own. */
function possibleGutters(long: Piece[], isRightToLeft: boolean): number[] {
  const sign = isRightToLeft ? -1 : 1;
  const counts = new Map<number, number>();
  let firstEnd = Number.POSITIVE_INFINITY;
  for (const { left, right } of long) {
    const start = Math.round(isRightToLeft ? -right : left);
    counts.set(start, (counts.get(start) ?? 0) + 1);
    firstEnd = Math.min(firstEnd, isRightToLeft ? -left : right);
  }
  const margins = [...counts].filter(([start, count]) => count >= MIN_COLUMN_LINES && start > firstEnd);
  const inOrder = margins.map(([start]) => start).sort((a, b) => a - b);
  return inOrder.slice(0, MAX_GUTTERS_TRIED).map((start) => (start - 2) * sign);
}

function splitAt(pieces: Piece[], gutter: number, isRightToLeft: boolean): Band[] {
  const crosses = (piece: Piece): boolean => piece.left < gutter && piece.right > gutter;
  const wide = pieces.filter(crosses).sort((a, b) => b.baseline - a.baseline);
  const bands: Band[] = [...wide.map((piece) => [piece]), []].map((below) => ({ first: [], second: [], below }));
  for (const piece of pieces.filter((each) => !crosses(each))) {
    const band = bands.find(({ below: [line] }) => !line || line.baseline < piece.baseline + 1);
    band?.[piece.left < gutter !== isRightToLeft ? "first" : "second"].push(piece);
  }
  return bands;
}

/** The cells of a table are short or start with a capital or a digit; the lines of a column mostly run on. */
function isColumns({ first, second }: Band): boolean {
  return [first, second].every((side) => {
    const runningOn = side.filter((piece) => isLong(piece) && /^[\p{Ll}\p{Lo}]/u.test(piece.text));
    return side.length >= MIN_COLUMN_LINES && runningOn.length >= Math.max(2, side.length * 0.3);
  });
}

function isDrawnOutOfOrder({ first, second }: Band, pieces: Piece[]): boolean {
  const lastOfFirst = first.findLast(isLong);
  // The second line, as the first may be a running head.
  const earlyInSecond = second.filter(isLong)[1];
  return !!lastOfFirst && !!earlyInSecond && pieces.indexOf(earlyInSecond) < pieces.indexOf(lastOfFirst);
}
