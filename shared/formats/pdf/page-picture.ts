import type { Sharp } from "sharp";
import type { Input } from "../input.ts";
import { OCR_LONG_SIDE } from "../ocr/ocr.ts";
import { drawWithPdfium, sourceOf } from "./liteparse.ts";
import { maxDrawnPixels, renderPage } from "./open-pdf.ts";
import type { PDFDocumentProxy, PDFPageProxy } from "./pdfjs.ts";
import type { FileImages } from "./scans.ts";

/** The memory that PDFium needs for each pixel of an image, with room to spare. */
const PDFIUM_BYTES_A_PIXEL = 6;
/** Even a till receipt at the lowest resolution has more. */
const MIN_SCAN_PIXELS = 40_000;
const largestImages = new WeakMap<Buffer, number>();

/** The page, upright on white and `longSide` pixels along its longer side. `bytes` are the file's, if it is loaded. */
export async function pictureOfPage(
  input: Input,
  pdf: PDFDocumentProxy,
  bytes: Buffer | undefined,
  page: PDFPageProxy,
  longSide: number,
  prefersPdfium = false,
): Promise<Sharp> {
  const { default: sharp } = await import("sharp");
  const needsPdfium = prefersPdfium || !bytes || largestImage(bytes) > maxDrawnPixels(input);
  if (needsPdfium && !isPictureTooLarge(input, bytes, true)) {
    const dpi = (longSide * 72) / longSideOf(page);
    const png = await drawWithPdfium(await sourceOf(input, bytes), page.pageNumber, dpi).catch(() => undefined);
    if (png) return sharp(png).resize(Math.round(longSide), Math.round(longSide), { fit: "inside" });
  }
  const { pixels, width, height } = await renderPage(pdf, page, longSide);
  return sharp(pixels, { raw: { width, height, channels: 4 } });
}

/** A page as OCR wants it. Beyond 300 dots an inch, a small one gains nothing. pdf.js would enlarge a coarse scan to blocks. */
export function scanOf(
  input: Input,
  pdf: PDFDocumentProxy,
  bytes: Buffer | undefined,
  page: PDFPageProxy,
): Promise<Sharp> {
  return pictureOfPage(input, pdf, bytes, page, Math.min(OCR_LONG_SIDE, (longSideOf(page) * 300) / 72), true);
}

export function imagesOf(input: Input, bytes: Buffer | undefined): FileImages {
  if (!bytes) return "some";
  const pixels = largestImage(bytes);
  return pixels > maxDrawnPixels(input) ? "huge" : pixels < MIN_SCAN_PIXELS ? "none" : "some";
}

/** Whether the file has an image that is left out of its page's picture. */
export function isPictureTooLarge(input: Input, bytes: Buffer | undefined, hasPdfium: boolean): boolean {
  const { maxPixels, memory } = input.settings;
  const limit = hasPdfium ? Math.min(maxPixels, memory / PDFIUM_BYTES_A_PIXEL) : maxDrawnPixels(input);
  return bytes !== undefined && largestImage(bytes) > limit;
}

function longSideOf(page: PDFPageProxy): number {
  const { width, height } = page.getViewport({ scale: 1 });
  return Math.max(width, height);
}

/** In pixels. An image is a stream, so its header is never compressed. */
function largestImage(file: Buffer): number {
  let largest = largestImages.get(file);
  if (largest !== undefined) return largest;
  largest = 0;
  for (let at = file.indexOf("/Width"); at >= 0; at = file.indexOf("/Width", at + 1)) {
    const [, width, reference] = /^\/Width\s+(\d+)(\s+\d+\s+R)?/.exec(file.toString("latin1", at, at + 40)) ?? [];
    if (reference) largest = Math.max(largest, MIN_SCAN_PIXELS);
    if (!width) continue;
    const before = file
      .toString("latin1", Math.max(0, at - 400), at)
      .split("obj")
      .at(-1);
    const after = file.toString("latin1", at, at + 400).split("stream", 1)[0];
    const height = /\/Height\s+(\d+)/.exec(`${before}${after}`)?.[1] ?? width;
    largest = Math.max(largest, Number(width) * Number(height));
  }
  largestImages.set(file, largest);
  return largest;
}
