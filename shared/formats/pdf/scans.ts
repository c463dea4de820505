import { AnnotationMode, OPS, type PDFPageProxy } from "./pdfjs.ts";

/** A stamp, a header and a page number together stay below this; a page with more has a real text layer. */
const MAX_STAMP_LENGTH = 250;
/** In pixels. Even a till receipt at the lowest resolution is wider. */
const MIN_SCAN_WIDTH = 300;
const MIN_SCAN_COVERAGE = 0.4;
/** Text that was converted to outlines takes a path or more for each word. */
const MIN_OUTLINE_PATHS = 40;
const IMAGE_OPS = new Set([OPS.paintImageXObject, OPS.paintInlineImageXObject, OPS.paintImageMaskXObject]);

/** Spares most files the drawing of their sparse pages. An image is a stream, so its header is never compressed. */
export function mayHoldScans(file: Buffer): boolean {
  for (let at = file.indexOf("/Width"); at >= 0; at = file.indexOf("/Width", at + 1)) {
    const [, width, reference] = /^\/Width\s+(\d+)(\s+\d+\s+R)?/.exec(file.toString("latin1", at, at + 40)) ?? [];
    if (reference || Number(width) >= MIN_SCAN_WIDTH) return true;
  }
  return false;
}

/** Whether the page shows something that may be text, which its text layer lacks. */
export async function isScan(page: PDFPageProxy, text: string, fileHasImages: boolean): Promise<boolean> {
  if (text && (text.length > MAX_STAMP_LENGTH || !fileHasImages)) return false;
  const { fnArray, argsArray } = await page.getOperatorList({ annotationMode: AnnotationMode.DISABLE });
  // An image fills the unit square, so its area on the page is the determinant of the current transform.
  const saved: number[] = [];
  let [scale, covered, paths] = [1, 0, 0];
  const transform = (matrix: ArrayLike<number> | null): void => {
    const [a = 1, b = 0, c = 0, d = 1] = Array.from(matrix ?? []);
    scale *= Math.abs(a * d - b * c);
  };
  for (const [index, op] of fnArray.entries()) {
    if (op === OPS.save || op === OPS.paintFormXObjectBegin) saved.push(scale);
    if (op === OPS.restore || op === OPS.paintFormXObjectEnd) scale = saved.pop() ?? 1;
    if (op === OPS.transform) transform(argsArray[index]);
    if (op === OPS.paintFormXObjectBegin) transform(argsArray[index][0]);
    if (op === OPS.constructPath) paths++;
    if (op === OPS.showText && !text) paths += MIN_OUTLINE_PATHS;
    if (IMAGE_OPS.has(op)) covered += scale;
  }
  const [left = 0, bottom = 0, right = 0, top = 0] = page.view;
  if (!text) return covered > 0 || paths >= MIN_OUTLINE_PATHS;
  return covered >= (right - left) * (top - bottom) * MIN_SCAN_COVERAGE;
}

/** A font with no map to Unicode yields control and private characters, where the page shows words. */
export function isGibberish(text: string): boolean {
  const sample = text.slice(0, 1000);
  return (sample.match(/[^\P{Cc}\s]|[\p{Co}\ufffd]/gu)?.length ?? 0) > sample.length * 0.3;
}

/** The text layer is exact, so it stays; OCR adds only the paragraphs that it lacks. */
export function withRecognised(layer: string, recognised: string): string {
  const letters = (text: string): string => text.toLowerCase().replace(/[^\p{L}\d]/gu, "");
  const [known, seen] = [letters(layer), letters(recognised)];
  const added = recognised.split("\n\n").filter((paragraph) => !known.includes(letters(paragraph)));
  if (added.length === 0) return layer;
  return seen.includes(known) ? recognised : [layer, ...added].join("\n\n");
}
