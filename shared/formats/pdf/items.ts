// LiteParse's items: stretches of text with a box, measured from the page's upper left corner.
import type { ParsedPage, Rect, TextItem } from "./liteparse.ts";
import type { Piece } from "./piece.ts";

/** In line heights. Items that are closer than this are parts of one word. */
const WORD_GAP = 0.06;
const BOLD_FONT = /bold|black|heavy|semib|demi|medi\b|-medi$|cmbx/i;

/** What two spellings of a text share, whatever their spacing, hyphenation and emphasis. */
export function keyOf(text: string): string {
  return text.replace(/[\s*\\~`_^\xad-]/g, "");
}

export function contains(box: Rect | undefined, item: Rect): boolean {
  if (!box) return false;
  const [x, y] = [item.x + item.width / 2 - box.x, item.y + item.height / 2 - box.y];
  return x >= -2 && x <= box.width + 2 && y >= -2 && y <= box.height + 2;
}

export function isLevel(a: Rect, b: Rect): boolean {
  const shared = Math.min(a.y + a.height, b.y + b.height) - Math.max(a.y, b.y);
  return shared > Math.min(a.height, b.height) * 0.5;
}

export function isBold(item: TextItem): boolean {
  return BOLD_FONT.test(item.fontName ?? "");
}

/** Items in any order, as lines from top to bottom, each from left to right. */
export function lineUp(items: TextItem[]): TextItem[][] {
  const lines: TextItem[][] = [];
  for (const item of items.toSorted((a, b) => a.y + a.height / 2 - b.y - b.height / 2)) {
    const line = lines.at(-1);
    if (line?.[0] && isLevel(line[0], item)) line.push(item);
    else lines.push([item]);
  }
  return lines.map((line) => line.sort((a, b) => a.x - b.x));
}

/** Items in reading order, as printed lines. Each takes the size and weight of its longest item. */
export function linesOfItems(items: TextItem[], page: Pick<ParsedPage, "height">): Piece[] {
  const lines: Piece[] = [];
  let longest = 0;
  for (const [index, item] of items.entries()) {
    const [before, line] = [items[index - 1], lines.at(-1)];
    const look = { baseline: page.height - item.y - item.height * 0.8, size: item.height || 1, isBold: isBold(item) };
    if (!before || !line || !isLevel(before, item) || item.x + item.width < before.x) {
      lines.push({ text: item.text, left: item.x, right: item.x + item.width, isRightToLeft: false, ...look });
      longest = item.text.length;
      continue;
    }
    const gap = (item.x - before.x - before.width) / Math.min(item.height, before.height);
    const isRaised = item.height < before.height * 0.85 && item.y + item.height < before.y + before.height * 0.8;
    const isPower = isRaised && gap < 0.2 && /\d$/.test(line.text) && /^[-−]?\d/.test(item.text);
    line.text += (isPower ? "^" : gap > WORD_GAP || gap < -1 ? " " : "") + item.text;
    line.right = Math.max(line.right, item.x + item.width);
    if (item.text.length > longest) Object.assign(line, look);
    longest = Math.max(longest, item.text.length);
  }
  return lines;
}
