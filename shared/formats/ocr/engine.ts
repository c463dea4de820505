import { mkdtemp, rm, symlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createWorker, OEM, type Paragraph, PSM, type Worker } from "tesseract.js";
import { joinWrapped } from "../prose/wrapped-lines.ts";

/** Tesseract finds "letters" in any photograph, but is unsure of them. */
const MIN_LINE_CONFIDENCE = 50;
const MIN_SHORT_LINE_CONFIDENCE = 80;

export interface Recognised {
  /** The lines of which Tesseract is sure enough. */
  text: string;
  /** Only those of which it is very sure, for a page in a script that it does not know. */
  surestText: string;
  /** Letters and digits, kept or not. */
  seen: number;
  kept: number;
  /** From 0 to 100. */
  confidence: number;
}

/** `models` has the file of each language. */
export async function startReader(models: Map<string, string>): Promise<Worker> {
  const worker = await start(models, OEM.LSTM_ONLY);
  // The default takes the page for a single block, and reads across its columns.
  await worker.setParameters({ tessedit_pageseg_mode: PSM.AUTO });
  return worker;
}

/** The engine that tells a page's orientation and script. Only Tesseract's older one can. */
export async function startDetector(model: string): Promise<Worker> {
  const worker = await start(new Map([["osd", model]]), OEM.TESSERACT_ONLY);
  await worker.setParameters({ min_characters_to_try: "15", user_defined_dpi: "200" });
  return worker;
}

async function start(models: Map<string, string>, mode: OEM): Promise<Worker> {
  // Tesseract.js takes all of its languages from one folder. By default it would download them, and leave a copy.
  const langPath = await mkdtemp(join(tmpdir(), "larder-ocr-"));
  try {
    for (const [code, file] of models) await symlink(file, join(langPath, `${code}.traineddata`));
    return await new Promise((resolve, reject) => {
      // A failure to start is told only to the handler. Later ones also reject the call that met them.
      const errorHandler = (cause: unknown): void =>
        reject(
          Object.assign(new Error(`OCR could not load ${[...models.values()].join(", ")}: ${cause}`), {
            syscall: "open",
          }),
        );
      createWorker([...models.keys()], mode, { langPath, gzip: false, cacheMethod: "none", errorHandler }).then(
        resolve,
        reject,
      );
    });
  } finally {
    await rm(langPath, { recursive: true, force: true });
  }
}

export async function recognise(reader: Worker, png: Buffer): Promise<Recognised> {
  const { data } = await reader.recognize(png, {}, { text: true, blocks: true });
  const paragraphs = (data.blocks ?? []).flatMap((block) => block.paragraphs);
  const textAbove = (confidence: number): string =>
    paragraphs.flatMap((each) => unwrap(sureLines(each, confidence), data.text) || []).join("\n\n");
  const text = textAbove(MIN_LINE_CONFIDENCE);
  return {
    text,
    surestText: textAbove(85),
    seen: lettersIn(data.text),
    kept: lettersIn(text),
    confidence: data.confidence,
  };
}

function lettersIn(text: string): number {
  return text.replace(/[^\p{L}\d]/gu, "").length;
}

function sureLines(paragraph: Paragraph, least: number): string[] {
  return paragraph.lines.flatMap(({ text, confidence }) => {
    const letters = lettersIn(text);
    const needed = Math.max(least, letters < 12 ? MIN_SHORT_LINE_CONFIDENCE : 0);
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
