// LiteParse finds a page's headings, lists, tables and reading order, over PDFium. Left to its defaults it would run
// an OCR of its own, which downloads models, and drop any line near a page's edge that looks like a footer.
import type { Graphic, LiteParseConfig, ParsedPage } from "@llamaindex/liteparse";
import type { Input } from "../input.ts";
import type { Piece } from "./piece.ts";

export type { LayoutBlock, LayoutCell, ParsedPage, Rect, TextItem } from "@llamaindex/liteparse";

const CONFIG: Partial<LiteParseConfig> = {
  ocrEnabled: false,
  outputFormat: "text",
  imageMode: "off",
  extractBlocks: true,
  extractLinks: false,
  keepHeadersFooters: true,
  preserveVerySmallText: true,
  continueOnPageError: true,
  maxPages: 2 ** 31 - 1,
  quiet: true,
};

const COPIES_HELD = 6;

/** Undefined on a platform for which it has no binary. There pdf.js reads every page. */
const LiteParse = await import("@llamaindex/liteparse").then(
  (library) => library.LiteParse,
  () => undefined,
);

/**
 * The file's bytes from its header on, or undefined if it is too large to hold. Given a path, or bytes that start
 * otherwise, LiteParse would guess the format, and hand what it takes for another to a converter.
 */
export async function sourceOf(input: Input, loaded: Buffer | undefined): Promise<Source> {
  if (input.truncated || (!loaded && (await input.size()) > input.settings.memory / COPIES_HELD)) return undefined;
  const bytes = loaded ?? (await input.bytes());
  const start = bytes.indexOf("%PDF-");
  return start < 0 ? undefined : bytes.subarray(start);
}

export type Source = Buffer | undefined;

/** The pages that it could read, by number. */
export async function layOutPages(source: Source, numbers: number[]): Promise<Map<number, ParsedPage>> {
  const pages = await parse(source, numbers, {
    includeComplexity: true,
    extractContentBounds: true,
    extractAnnotations: true,
  });
  return new Map(pages.map((page) => [page.pageNum, page]));
}

async function parse(source: Source, numbers: number[], more: Partial<LiteParseConfig>): Promise<ParsedPage[]> {
  if (!LiteParse || !source) return [];
  const parser = new LiteParse({ ...CONFIG, ...more, targetPages: numbers.join() });
  // What is wrong with the file is for pdf.js to say, which reads the pages that are missing here.
  const result = await parser.parse(source).catch(() => undefined);
  return result?.pages ?? [];
}

/** The lines and boxes that are drawn on a page, which show where its tables are. */
export async function graphicsOf(source: Source, number: number): Promise<Graphic[]> {
  const [page] = await parse(source, [number], { extractVectorGraphics: true, extractBlocks: false });
  return (page?.vectorGraphics?.lines ?? []).map(({ x1, y1, x2, y2 }) => {
    return { kind: "stroke", x1, y1, x2, y2, hasStroke: true };
  });
}

/** Lays out text that pdf.js read. `top` is the baseline of the page's upper edge. */
export function layOutPieces(pieces: Piece[], top: number, graphics: Graphic[]): ParsedPage | undefined {
  if (!LiteParse) return undefined;
  const margin = Math.min(0, ...pieces.map((piece) => piece.left));
  const textItems = pieces.map(({ text, left, right, baseline, size }) => {
    return {
      text,
      x: left - margin,
      y: top - baseline - size * 0.8,
      width: right - left,
      height: size,
      fontSize: size,
      words: [],
    };
  });
  const pageWidth = Math.max(...textItems.map((item) => item.x + item.width)) * 1.1;
  const pageHeight = Math.max(top, ...textItems.map((item) => item.y + item.height));
  return new LiteParse(CONFIG).parsePages([{ pageNumber: 1, pageWidth, pageHeight, textItems, graphics }]).pages[0];
}

/** A PNG of the page. PDFium scales a large image down as it draws it, where pdf.js would first hold it whole. */
export async function drawWithPdfium(source: Source, number: number, dpi: number): Promise<Buffer | undefined> {
  if (!LiteParse || !source) return undefined;
  const [shot] = await new LiteParse({ ...CONFIG, dpi }).screenshot(source, [number]);
  return shot?.imageBuffer;
}
