import type { Sharp } from "sharp";
import type { Worker } from "tesseract.js";
import type { Input } from "../input.ts";
import { pagesPhrase } from "../pages.ts";
import type { Recognised } from "./engine.ts";
import { findModel, howToInstall, languageToAdd } from "./languages.ts";
import type { StraightPage } from "./straighten.ts";

/** About 220 dots an inch on A4. */
export const OCR_LONG_SIDE = 2600;
/** Below this, the page may be the wrong way up, or in another script. */
const SURE_CONFIDENCE = 78;
/** Fewer letters than this are specks. */
const MIN_LETTERS = 15;
const MIN_SCRIPT_CONFIDENCE = 1;

/** OCR for one file, within its budget of pages and time. The engine starts at the first page that needs it. */
export async function withOcr<T>(input: Input, use: (ocr: Ocr) => Promise<T>): Promise<T> {
  const ocr = new Ocr(input);
  try {
    return await use(ocr);
  } finally {
    await ocr.close();
  }
}

export class Ocr {
  readonly #input: Input;
  readonly #done: number[] = [];
  readonly #left: number[] = [];
  readonly #illegible: number[] = [];
  /** By script, the pages that no language in use can read. */
  readonly #foreign = new Map<string, number[]>();
  #languages: string[] = [];
  #missing: string[] = [];
  #reader: Worker | undefined;
  #detector: Worker | undefined;

  constructor(input: Input) {
    this.#input = input;
  }

  /** The text of one page, or nothing once the budget is spent. `picture` is called only if it is needed. */
  async read(number: number, picture: () => Promise<Sharp>): Promise<string> {
    if (this.#done.length >= this.#input.settings.ocrPages || this.#input.isLate()) {
      this.#left.push(number);
      return "";
    }
    const { straighten } = await import("./straighten.ts");
    const page = await straighten(await picture());
    const { found, script } = await this.#readAnyWayUp(page);
    this.#done.push(number);
    if (script && languageToAdd(script, this.#languages)) {
      this.#foreign.set(script, [...(this.#foreign.get(script) ?? []), number]);
      return found.surestText;
    }
    const isText = found.seen > 200 || (page.hasLines && found.seen >= MIN_LETTERS);
    if (isText && found.kept < found.seen * 0.7) this.#illegible.push(number);
    return found.text;
  }

  /** True if a page was seen to have text that was not read. */
  get sawUnreadText(): boolean {
    return this.#foreign.size > 0 || this.#illegible.length > 0;
  }

  skipped(): string[] {
    const setting = this.#done.length >= this.#input.settings.ocrPages ? "LARDER_OCR_PAGES" : "LARDER_PARSE_TIMEOUT";
    const foreign = [...this.#foreign].map(([script, pages]) => {
      const code = languageToAdd(script, this.#languages) ?? "";
      return `OCR has no language for the ${script} script of ${pagesPhrase(pages)}. Install one (${howToInstall(code)}), and add it to LARDER_OCR_LANGUAGES.`;
    });
    return [
      this.#left.length > 0 ? `No OCR was done on ${pagesPhrase(this.#left)}. Raise ${setting} for more.` : [],
      this.#missing.map((code) => `The OCR language ${code} is not installed. Add it: ${howToInstall(code)}.`),
      foreign,
      this.#illegible.length > 0
        ? `OCR could not make out much of ${pagesPhrase(this.#illegible)}. If the language is not ${this.#languages.join(" or ")}, install it and add it to LARDER_OCR_LANGUAGES.`
        : [],
    ].flat();
  }

  facts(): Record<string, unknown> {
    return this.#done.length > 0 ? { ocr_pages: this.#done, ocr_languages: this.#languages } : {};
  }

  async close(): Promise<void> {
    await Promise.all([this.#reader?.terminate(), this.#detector?.terminate()]);
  }

  /** Most pages are upright, so the detector is started only for one that reads badly. */
  async #readAnyWayUp(page: StraightPage): Promise<{ found: Recognised; script?: string | undefined }> {
    const { recognise, startDetector, startReader } = await import("./engine.ts");
    this.#reader ??= await startReader(this.#models());
    const png = await page.png(0);
    let found = await recognise(this.#reader, png);
    const isSure = (): boolean => found.confidence >= SURE_CONFIDENCE && found.kept > 0;
    if (isSure() || (!page.hasLines && found.seen < MIN_LETTERS)) return { found };

    this.#detector ??= await startDetector(findModel("osd", undefined) ?? "");
    const { data } = await this.#detector.detect(png);
    // A line or two are too few for the detector, but cost little to read every way.
    const isShort = page.hasLines && found.seen < 200;
    const turns = new Set([data.orientation_degrees ?? 0, ...(isShort ? [180, 90, 270] : [])]);
    for (const turn of turns) {
      if (turn === 0 || isSure()) continue;
      const turned = await recognise(this.#reader, await page.png(turn));
      if (turned.kept * turned.confidence > found.kept * found.confidence) found = turned;
    }
    const isKnown = page.hasLines && !isSure() && (data.script_confidence ?? 0) >= MIN_SCRIPT_CONFIDENCE;
    return { found, script: isKnown ? (data.script ?? undefined) : undefined };
  }

  #models(): Map<string, string> {
    const { ocrLanguages, settings } = this.#input;
    const models = new Map<string, string>();
    for (const code of ocrLanguages ?? settings.ocrLanguages) {
      const file = findModel(code, settings.tessdata);
      if (file) models.set(code, file);
      else this.#missing.push(code);
    }
    if (models.size === 0) models.set("eng", findModel("eng", undefined) ?? "");
    this.#languages = [...models.keys()];
    return models;
  }
}
