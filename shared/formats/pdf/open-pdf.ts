import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { encrypted, type Input } from "../input.ts";
import { getDocument, type PDFDocumentProxy, type PDFPageProxy } from "./pdfjs.ts";
import { completeSample, describeCjkFonts } from "./repairs.ts";

const PDFJS = dirname(createRequire(import.meta.url).resolve("pdfjs-dist/package.json"));
/** A larger file is read in pieces as they are needed, so that the first page of a huge one costs little. */
const MAX_LOADED_BYTES = 64 * 2 ** 20;

const CJK_FONTS =
  '"Noto Sans CJK JP", "WenQuanYi Zen Hei", "Hiragino Sans", "PingFang SC", "Yu Gothic", "Microsoft YaHei"';

export interface Bitmap {
  /** RGBA. */
  pixels: Uint8ClampedArray;
  width: number;
  height: number;
}

interface CanvasFactory {
  create(width: number, height: number): CanvasAndContext;
  destroy(made: CanvasAndContext): void;
}

interface CanvasAndContext {
  canvas: unknown;
  context: { getImageData(x: number, y: number, width: number, height: number): { data: Uint8ClampedArray } };
}

/** Opens the PDF for `use`, and destroys it afterwards: pdf.js holds on to every document until then. */
export async function withPdf<T>(input: Input, use: (pdf: PDFDocumentProxy, bytes?: Buffer) => Promise<T>): Promise<T> {
  const isHuge = typeof input.source === "string" && !input.truncated && (await input.size()) > MAX_LOADED_BYTES;
  const bytes = isHuge ? undefined : await input.bytes();
  const task = getDocument({
    ...(bytes
      ? // A copy, as pdf.js detaches the buffer that it is given.
        { data: new Uint8Array(input.truncated ? completeSample(bytes) : describeCjkFonts(bytes)) }
      : { url: pathToFileURL(String(input.source)).href, disableAutoFetch: true, disableStream: true }),
    // Without these, CJK text, the standard fonts and JBIG2 or JPEG 2000 scans come out blank.
    cMapUrl: `${join(PDFJS, "cmaps")}/`,
    standardFontDataUrl: `${join(PDFJS, "standard_fonts")}/`,
    wasmUrl: `${join(PDFJS, "wasm")}/`,
    maxImageSize: maxDrawnPixels(input),
    isEvalSupported: false,
    verbosity: 0,
  });
  try {
    return await use(await task.promise, bytes);
  } catch (error) {
    throw error instanceof Error && error.name === "PasswordException" ? encrypted() : error;
  } finally {
    await task.destroy();
  }
}

/** pdf.js holds several copies of an image as it draws it, and leaves out one with more pixels than this. */
export function maxDrawnPixels({ settings }: Input): number {
  return Math.min(settings.maxPixels, Math.floor(settings.memory / 40));
}

/** Draws the page upright on white, `longSide` pixels along its longer side, whatever size it claims to be. */
export async function renderPage(pdf: PDFDocumentProxy, page: PDFPageProxy, longSide: number): Promise<Bitmap> {
  const natural = page.getViewport({ scale: 1 });
  const viewport = page.getViewport({ scale: longSide / Math.max(natural.width, natural.height) });
  const [width, height] = [Math.max(1, Math.round(viewport.width)), Math.max(1, Math.round(viewport.height))];
  const factory = pdf.canvasFactory as CanvasFactory;
  const made = factory.create(width, height);
  fallBackToCjkFonts(made.context);
  try {
    await page.render({ canvas: made.canvas, viewport }).promise;
    return { pixels: made.context.getImageData(0, 0, width, height).data, width, height };
  } finally {
    factory.destroy(made);
  }
}

/** A CJK font that is not embedded would be drawn as boxes: this canvas tries only the families that it is told of. */
function fallBackToCjkFonts(context: object): void {
  const prototype = Object.getPrototypeOf(context);
  Object.defineProperty(context, "font", {
    get: () => Reflect.get(prototype, "font", context),
    set: (font: string) =>
      Reflect.set(prototype, "font", `${font.replace(`, ${CJK_FONTS}`, "")}, ${CJK_FONTS}`, context),
  });
}
