import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { Paragraph, Worker } from "tesseract.js";
import type { Input } from "../input.ts";
import { joinWrapped } from "../prose/wrapped-lines.ts";

/** About 220 dots an inch on A4. */
export const OCR_LONG_SIDE = 2600;
/** Tesseract finds "letters" in any photograph, but is unsure of them. */
const MIN_LINE_CONFIDENCE = 50;
const MIN_SHORT_LINE_CONFIDENCE = 80;

export interface Ocr {
  /** The text of one page, or nothing once the budget is spent. `picture` is called only if it is needed. */
  read(page: number, picture: () => Promise<Buffer>): Promise<string>;
  skipped(): string[];
  facts(): Record<string, unknown>;
}

/** OCR for one file, within its budget of pages and time. The engine starts at the first page that needs it. */
export async function withOcr<T>(input: Input, use: (ocr: Ocr) => Promise<T>): Promise<T> {
  const { ocrPages } = input.settings;
  const [done, left, illegible]: [number[], number[], number[]] = [[], [], []];
  let engine: Worker | undefined;
  const ocr: Ocr = {
    async read(page, picture) {
      if (done.length >= ocrPages || input.isLate()) {
        left.push(page);
        return "";
      }
      const image = await picture();
      engine ??= await startEngine();
      const { data } = await engine.recognize(image, {}, { text: true, blocks: true });
      done.push(page);
      const paragraphs = (data.blocks ?? []).flatMap((block) => block.paragraphs);
      const text = paragraphs.flatMap((each) => unwrap(sureLines(each), data.text) || []).join("\n\n");
      if (data.text.length > 200 && text.length < data.text.length / 2) illegible.push(page);
      return text;
    },
    skipped() {
      const setting = done.length >= ocrPages ? "LARDER_OCR_PAGES" : "LARDER_PARSE_TIMEOUT";
      return [
        ...(left.length > 0 ? [`No OCR was done on ${pagesPhrase(left)}. Raise ${setting} for more.`] : []),
        ...(illegible.length > 0 ? [`OCR could not make out most of ${pagesPhrase(illegible)}.`] : []),
      ];
    },
    facts: () => (done.length > 0 ? { ocr_pages: done } : {}),
  };
  try {
    return await use(ocr);
  } finally {
    await engine?.terminate();
  }
}

async function startEngine(): Promise<Worker> {
  const { createWorker, OEM, PSM } = await import("tesseract.js");
  const data = dirname(createRequire(import.meta.url).resolve("@tesseract.js-data/eng"));
  // By default it would download its model, and leave a copy in the working folder.
  const offline = { langPath: join(data, "4.0.0_best_int"), cacheMethod: "none" };
  // Failures also reject the call that met them; without a handler they are thrown a second time, uncaught.
  const engine = await createWorker("eng", OEM.LSTM_ONLY, { ...offline, errorHandler: () => undefined });
  // The default takes the page for a single block, and reads across its columns.
  await engine.setParameters({ tessedit_pageseg_mode: PSM.AUTO });
  return engine;
}

function sureLines(paragraph: Paragraph): string[] {
  return paragraph.lines.flatMap(({ text, confidence }) => {
    const letters = text.replace(/[^\p{L}\d]/gu, "").length;
    const needed = letters < 12 ? MIN_SHORT_LINE_CONFIDENCE : MIN_LINE_CONFIDENCE;
    return letters > 1 && confidence >= needed ? text.trim() : [];
  });
}

/** Tesseract also calls a table or an address a paragraph, so only lines that break inside a sentence are joined. */
function unwrap(lines: string[], page: string): string {
  const runs: string[][] = [];
  for (const [index, line] of lines.entries()) {
    const above = lines[index - 1] ?? "";
    const runsOn = /^\p{Ll}/u.test(line) || (above.length > 40 && /(?:\s\p{Ll}+|,)$/u.test(above));
    if (above && runsOn) runs.at(-1)?.push(line);
    else runs.push([line]);
  }
  return runs.map((run) => joinWrapped(run, page)).join("\n");
}

/** "page 4", or "pages 2-5, 9". */
export function pagesPhrase(pages: number[]): string {
  const starts = pages.filter((page, index) => pages[index - 1] !== page - 1);
  const ends = pages.filter((page, index) => pages[index + 1] !== page + 1);
  const ranges = starts.map((start, index) => (start === ends[index] ? `${start}` : `${start}-${ends[index]}`));
  return `${pages.length === 1 ? "page" : "pages"} ${ranges.slice(0, 30).join(", ")}${ranges.length > 30 ? " and more" : ""}`;
}
