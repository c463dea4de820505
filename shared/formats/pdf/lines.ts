import type { TextItem, TextMarkedContent } from "pdfjs-dist/types/src/display/api.js";
import { inLogicalOrder, turnStacks } from "./directions.ts";
import type { Piece } from "./piece.ts";

/** Gaps in ems: above the first lies a space, above the second perhaps the gutter between columns. */
const WORD_GAP = 0.12;
const COLUMN_GAP = 0.9;
const CELL_GAP = 2;

/** The page's text in the order in which it is drawn, cut at line ends and at gaps wide enough to be gutters. */
export function piecesOf(items: (TextItem | TextMarkedContent)[]): Piece[] {
  const runs = items.flatMap((item) => ("str" in item && item.str.trim() ? toPiece(item) : []));
  return groupByBaseline(turnStacks(runs)).flatMap((line) => merge(inLogicalOrder(line), COLUMN_GAP));
}

/** Joins neighbours on one baseline, with a tab between the cells of a table. */
export function linesOf(pieces: Piece[]): Piece[] {
  return groupByBaseline(pieces).flatMap((line) => merge(line, Number.POSITIVE_INFINITY));
}

function toPiece({ str: text, transform, width, height, dir }: TextItem): Piece {
  const [a = 1, b = 0, c = 0, d = 1, x = 0, y = 0]: number[] = transform;
  const size = Math.hypot(c, d) || 1;
  if (dir === "ttb") return { text, left: -y, right: height - y, baseline: x, size, isRightToLeft: false };
  const scale = Math.hypot(a, b) || 1;
  const left = (x * a + y * b) / scale;
  return { text, left, right: left + width, baseline: (y * a - x * b) / scale, size, isRightToLeft: dir === "rtl" };
}

function groupByBaseline(pieces: Piece[]): Piece[][] {
  const lines: Piece[][] = [];
  for (const piece of pieces) {
    const line = lines.at(-1);
    const last = line?.at(-1);
    // Superscripts and subscripts stay on their line.
    const isLevel = last && Math.abs(piece.baseline - last.baseline) < Math.max(piece.size, last.size) * 0.6;
    if (line && isLevel) line.push(piece);
    else lines.push([piece]);
  }
  return lines;
}

function merge(line: Piece[], widestGap: number): Piece[] {
  const merged: Piece[] = [];
  let previous: Piece | undefined;
  for (const piece of line) {
    const last = merged.at(-1);
    const em = Math.max(piece.size, previous?.size ?? 0);
    const gap = last ? Math.max(piece.left - last.right, last.left - piece.right) / em : 0;
    // Bold is sometimes faked by drawing the same text twice.
    if (piece.text === previous?.text && Math.abs(piece.left - previous.left) < em * 0.1) continue;
    previous = piece;
    if (!last || gap > widestGap) {
      merged.push({ ...piece });
      continue;
    }
    const isRaised = piece.size < last.size * 0.85 && piece.baseline > last.baseline + last.size * 0.2;
    // Run together, 10 to the 6th would read as 106.
    const joint = isRaised && /\d$/.test(last.text) && /^[-−]?\d/.test(piece.text) ? "^" : "";
    if (piece.text.length > last.text.length && !isRaised) {
      Object.assign(last, { size: piece.size, baseline: piece.baseline });
    }
    last.text += (gap > CELL_GAP ? "\t" : gap > WORD_GAP || gap < -CELL_GAP ? " " : joint) + piece.text;
    last.left = Math.min(last.left, piece.left);
    last.right = Math.max(last.right, piece.right);
    last.isRightToLeft ||= piece.isRightToLeft;
  }
  return merged;
}
