// Chooses, page by page, whether LiteParse or pdf.js reads the text.
import { inReadingOrder } from "./columns.ts";
import { blocksOfPage } from "./layout.ts";
import type { ligatureMender } from "./ligatures.ts";
import { linesOf, piecesOf } from "./lines.ts";
import { graphicsOf, layOutPieces, type ParsedPage, type TextItem } from "./liteparse.ts";
import { blocksOfLines } from "./paragraphs.ts";
import type { PDFPageProxy } from "./pdfjs.ts";
import type { Piece } from "./piece.ts";
import type { BlockPage } from "./running-text.ts";
import { isGibberish } from "./scans.ts";

const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]/;
const CJK = /[\u2e80-\u9fff\ufe10-\ufe4f\uff01-\uff60]/;
/** A line's height in the widths of its letters. Real ones stay below 5. */
const MAX_SLENDERNESS = 7;

/**
 * False where LiteParse would lose or scramble text. It reverses right-to-left words, drops sideways ones, reads
 * across vertical writing, and takes
 * lines for duplicates where their font claims to be so tall that they overlap.
 */
export function isReadWell({ textItems, complexity }: ParsedPage): boolean {
  const lengthOf = (items: TextItem[]): number => items.reduce((sum, item) => sum + item.text.length, 0);
  const share = (is: (item: TextItem) => boolean): number => lengthOf(textItems.filter(is)) / lengthOf(textItems);
  const isTall = ({ text, width, height, rotation }: TextItem): boolean =>
    !rotation && text.length > 3 && height * text.length > width * MAX_SLENDERNESS;
  const isStacked = ({ text, width, height }: TextItem): boolean =>
    CJK.test(text) && (width < height * 1.3 || !/\S\S/.test(text));
  return (
    textItems.length > 0 &&
    !complexity?.isGarbled &&
    !textItems.some((item) => RIGHT_TO_LEFT.test(item.text)) &&
    share((item) => !!item.rotation) < 0.5 &&
    share(isTall) < 0.05 &&
    share(isStacked) < 0.5
  );
}

export function readWithLiteParse(page: ParsedPage): BlockPage {
  return { blocks: blocksOfPage(page), height: page.height };
}

/** With `source`, LiteParse still lays out the text of a page that runs from left to right. */
export async function readWithPdfjs(
  page: PDFPageProxy,
  mendLigatures: ReturnType<typeof ligatureMender>,
  source: Buffer | undefined,
): Promise<BlockPage> {
  // pdf.js would expand Arabic ligatures before it reverses a line, and so swap their letters.
  const { items } = await page.getTextContent({ disableNormalization: true });
  const pieces = piecesOf(await mendLigatures(page, items));
  const [, bottom = 0, , top = 0] = page.view;
  const text = pieces.map((piece) => piece.text).join(" ");
  if (pieces.length === 0 || isGibberish(text)) return { blocks: [], height: top };
  if (source && !RIGHT_TO_LEFT.test(text) && !CJK.test(text)) {
    const isUpright = page.rotate === 0 && items.every((item) => !("str" in item) || item.transform[0] > 0);
    const laidOut = isUpright
      ? layOutPieces(pieces, top, bottom === 0 ? await graphicsOf(source, page.pageNumber) : [])
      : layOutPieces(pieces, upperEdgeOf(pieces), []);
    if (laidOut) return readWithLiteParse(laidOut);
  }
  return { blocks: blocksOfLines(linesOf(inReadingOrder(pieces))), height: top };
}

/** Sideways text is measured along its own direction, in which the page's edges say nothing. */
function upperEdgeOf(pieces: Piece[]): number {
  return Math.max(...pieces.map((piece) => piece.baseline)) + 100;
}
