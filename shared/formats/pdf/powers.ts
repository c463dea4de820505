// LiteParse runs a raised digit into the number before it, so that 10 to the 6th reads 106. The line is then taller
// than others in its font, and pdf.js can say which digits are raised.
import { contains } from "./items.ts";
import { piecesOf } from "./lines.ts";
import type { ParsedPage, Rect, TextItem } from "./liteparse.ts";
import type { PDFPageProxy } from "./pdfjs.ts";

const POWER = /(\S*\d)\^([-−]?\d+)/g;
/** A power of ten, or a year with a footnote's mark. To ask about every number would halve the speed of a paper. */
const LIKELY_POWER = /(?<![\d.,])(?:10-?\d{1,2}|(?:19|20)\d{3,4})(?!\d)/;
const MIN_EXTRA_HEIGHT = 1.03;

/** Writes "^" before each exponent, in the page's items and cells. */
export async function markPowers(page: ParsedPage, open: () => Promise<PDFPageProxy>): Promise<ParsedPage> {
  const suspects = suspectsOf(page.textItems);
  if (suspects.length === 0) return page;
  const drawn = await open();
  const [left = 0, , , top = 0] = drawn.view;
  const cells = (page.blocks ?? []).flatMap(({ header = [], rows = [] }) => [...header, ...rows.flat()]);
  for (const piece of piecesOf((await drawn.getTextContent()).items)) {
    for (const { 1: base = "", 2: exponent = "", index } of piece.text.matchAll(POWER)) {
      const x = piece.left - left + ((piece.right - piece.left) * (index + base.length)) / piece.text.length;
      const place: Rect = { x, y: top - piece.baseline - piece.size / 3, width: 0, height: 0 };
      const holders = [
        suspects.find((item) => contains(item, place)),
        cells.find((cell) => contains(cell.bbox, place)),
      ];
      for (const holder of holders) {
        if (holder)
          holder.text = withCaret(holder.text, base, exponent, "x" in holder ? (x - holder.x) / holder.width : 0);
      }
    }
  }
  return page;
}

function suspectsOf(items: TextItem[]): TextItem[] {
  const fontOf = ({ fontName, fontSize }: TextItem): string => `${fontName} ${fontSize}`;
  const heights = new Map<string, number[]>();
  for (const item of items)
    heights
      .set(fontOf(item), heights.get(fontOf(item)) ?? [])
      .get(fontOf(item))
      ?.push(item.height);
  for (const each of heights.values()) each.sort((a, b) => a - b);
  return items.filter((item) => {
    if (item.rotation || !LIKELY_POWER.test(item.text)) return false;
    const others = heights.get(fontOf(item)) ?? [];
    const usual = others.length > 1 ? others[(others.length - 1) >> 1] : item.fontSize;
    return item.height > (usual ?? 0) * MIN_EXTRA_HEIGHT && item.height < (usual ?? 0) * 1.7;
  });
}

/** Marks the occurrence that is nearest to `share` of the way along the text. */
function withCaret(text: string, base: string, exponent: string, share: number): string {
  const plain = base + exponent.replace("−", "-");
  const places: number[] = [];
  for (let at = text.indexOf(plain); at >= 0; at = text.indexOf(plain, at + 1)) places.push(at + base.length);
  const [nearest] = places.sort((a, b) => Math.abs(a - share * text.length) - Math.abs(b - share * text.length));
  return nearest === undefined ? text : `${text.slice(0, nearest)}^${text.slice(nearest)}`;
}
