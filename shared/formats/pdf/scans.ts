import type { Block } from "./blocks.ts";
import type { ParsedPage } from "./liteparse.ts";
import { AnnotationMode, OPS, type PDFPageProxy } from "./pdfjs.ts";

/** A stamp, a header and a page number together stay below this; a page with more has a real text layer. */
const MAX_STAMP_LENGTH = 250;
const MIN_SCAN_COVERAGE = 0.4;
/** Text that was converted to outlines takes some hundred coordinates for each letter. */
const MIN_OUTLINE_DATA = 1000;
/** Beside a few words of real text, a logo or a chart has as many, so it takes more. */
const MIN_OUTLINE_DATA_BESIDE_TEXT = 30_000;
const MAX_LENGTH_BESIDE_OUTLINES = 40;
const IMAGE_OPS = new Set([OPS.paintImageXObject, OPS.paintInlineImageXObject, OPS.paintImageMaskXObject]);

/** The size of a file's largest image: too small for a scan, ordinary, or more than pdf.js can draw. */
export type FileImages = "none" | "some" | "huge";

/** Whether the page shows something that may be text, which its `blocks` lack. pdf.js is asked only in doubt. */
export async function isScan(
  blocks: Block[],
  laidOut: ParsedPage | undefined,
  images: FileImages,
  open: () => Promise<PDFPageProxy>,
): Promise<boolean> {
  const texts = blocks.flatMap((block) =>
    block.kind === "table" ? block.rows.flat() : block.lines.map((line) => line.text),
  );
  const length = texts.reduce((sum, text) => sum + text.length, 0);
  if (length > MAX_STAMP_LENGTH) return false;
  if (laidOut?.complexity) {
    const { fullPageImage, imageCoverage, imageBlockCount } = laidOut.complexity;
    if (fullPageImage || imageCoverage >= MIN_SCAN_COVERAGE || (length === 0 && imageBlockCount > 0)) return true;
    const { width = 0, height = 0 } = laidOut.contentBounds ?? {};
    const isFilled = width * height >= laidOut.width * laidOut.height * MIN_SCAN_COVERAGE;
    // LiteParse does not see an image that is wrapped in a form, though it counts it in the bounds.
    const mayHideScan = images !== "none" && imageBlockCount === 0;
    if (length > 0 && !(isFilled && (mayHideScan || length <= MAX_LENGTH_BESIDE_OUTLINES))) return false;
  }
  // pdf.js would leave such an image out of what it reports.
  if (images === "huge") return true;
  const { covered, paths, showsText } = await surveyDrawing(await open());
  if (length === 0) return covered > 0 || showsText || paths >= MIN_OUTLINE_DATA;
  return (
    covered >= MIN_SCAN_COVERAGE || (length <= MAX_LENGTH_BESIDE_OUTLINES && paths >= MIN_OUTLINE_DATA_BESIDE_TEXT)
  );
}

/** `covered` is the share of the page that images take, and `paths` the count of numbers in its drawings. */
async function surveyDrawing(page: PDFPageProxy): Promise<{ covered: number; paths: number; showsText: boolean }> {
  const { fnArray, argsArray } = await page.getOperatorList({ annotationMode: AnnotationMode.DISABLE });
  // An image fills the unit square, so its area on the page is the determinant of the current transform.
  const saved: number[] = [];
  let [scale, area, paths] = [1, 0, 0];
  const transform = (matrix: ArrayLike<number> | null): void => {
    const [a = 1, b = 0, c = 0, d = 1] = Array.from(matrix ?? []);
    scale *= Math.abs(a * d - b * c);
  };
  for (const [index, op] of fnArray.entries()) {
    if (op === OPS.save || op === OPS.paintFormXObjectBegin) saved.push(scale);
    if (op === OPS.restore || op === OPS.paintFormXObjectEnd) scale = saved.pop() ?? 1;
    if (op === OPS.transform) transform(argsArray[index]);
    if (op === OPS.paintFormXObjectBegin) transform(argsArray[index][0]);
    if (op === OPS.constructPath) paths += argsArray[index][1]?.[0]?.length ?? 0;
    if (IMAGE_OPS.has(op)) area += scale;
  }
  const [left = 0, bottom = 0, right = 0, top = 0] = page.view;
  return { covered: area / ((right - left) * (top - bottom)), paths, showsText: fnArray.includes(OPS.showText) };
}

/** A font with no map to Unicode yields control and private characters, where the page shows words. */
export function isGibberish(text: string): boolean {
  const sample = text.slice(0, 1000);
  return (sample.match(/[^\P{Cc}\s]|[\p{Co}\ufffd]/gu)?.length ?? 0) > sample.length * 0.3;
}

/** The text layer is exact, so it stays, and OCR adds the paragraphs that it lacks, unless OCR read all of it too. */
export function newParagraphs(layer: string, recognised: string): { paragraphs: string[]; replacesLayer: boolean } {
  if (!recognised) return { paragraphs: [], replacesLayer: false };
  const letters = (text: string): string => text.toLowerCase().replace(/[^\p{L}\d]/gu, "");
  const [known, all] = [letters(layer), recognised.split("\n\n")];
  // OCR misreads a word here and there, which must not make a paragraph new.
  const isKnown = (paragraph: string): boolean => {
    const words = paragraph.split(/\s+/).map(letters).filter(Boolean);
    return words.filter((word) => known.includes(word)).join("").length >= words.join("").length * 0.7;
  };
  const added = all.filter((paragraph) => !isKnown(paragraph));
  const replacesLayer = added.length > 0 && letters(recognised).includes(known);
  return { paragraphs: replacesLayer ? all : added, replacesLayer };
}
