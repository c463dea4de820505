import { type Findings, type Input, isMachineFault } from "../input.ts";
import { type Ocr, withOcr } from "../ocr/ocr.ts";
import { pagesPhrase } from "../pages.ts";
import { asMarkdown } from "../prose/as-markdown.ts";
import { isoDate, openingHeading, realAuthor, realTitle } from "../prose/properties.ts";
import { renderBlocks } from "./blocks.ts";
import { embeddedFiles } from "./embedded-files.ts";
import { ligatureMender } from "./ligatures.ts";
import { layOutPages, type ParsedPage, sourceOf } from "./liteparse.ts";
import { withPdf } from "./open-pdf.ts";
import { imagesOf, isPictureTooLarge, scanOf } from "./page-picture.ts";
import { isReadWell, readWithLiteParse, readWithPdfjs } from "./page-text.ts";
import { headingOf } from "./paragraphs.ts";
import { PDFDateString, type PDFDocumentProxy, type PDFPageProxy } from "./pdfjs.ts";
import { markPowers } from "./powers.ts";
import { quoteMender } from "./quote-marks.ts";
import { type BlockPage, removeRunningText } from "./running-text.ts";
import { isScan, newParagraphs } from "./scans.ts";

/** Pages that LiteParse holds at once. It ranks headings by their size within these. */
const BATCH_PAGES = 50;
const XFA_NOT_READ = "The file is an XFA form, whose own content is not read. Print it to an ordinary PDF.";

interface Reading {
  input: Input;
  pdf: PDFDocumentProxy;
  /** Undefined for a file too large to load. */
  bytes: Buffer | undefined;
  /** What LiteParse reads. */
  source: Buffer | undefined;
  ocr: Ocr;
  hasForm: boolean;
  mendLigatures: ReturnType<typeof ligatureMender>;
  mendQuotes: ReturnType<typeof quoteMender>;
  /** The numbers of the pages that were left out, by cause. */
  damaged: number[];
  oversize: number[];
}

interface Page extends BlockPage {
  recognised?: string;
  /** What was typed into a form or added as a comment. */
  entries?: string[];
}

interface Annotation extends Record<string, unknown> {
  subtype: string;
  contentsObj?: { str: string };
}

export function readPdf(input: Input): Promise<Findings> {
  return withPdf(input, (pdf, bytes) =>
    withOcr(input, async (ocr) => {
      const properties = await pdf.getMetadata().catch(() => undefined);
      const info = (properties?.info ?? {}) as Record<string, unknown>;
      const hasForm = info.IsAcroFormPresent === true;
      const reading = {
        input,
        pdf,
        bytes,
        source: await sourceOf(input, bytes),
        ocr,
        hasForm,
        mendLigatures: ligatureMender(),
        mendQuotes: quoteMender(),
        damaged: [],
        oversize: [],
      };
      const pages = await readPages(reading);
      const firstLines = pages[0]?.blocks.flatMap((block) => (block.kind === "table" ? [] : block.lines));
      const running = removeRunningText(pages);
      const rendered = pages.map(renderPage);
      const title = realTitle(info.Title) ?? realTitle(properties?.metadata?.get("dc:title"));
      return {
        title: title ?? headingOf(firstLines ?? []) ?? openingHeading(rendered[0]?.text ?? ""),
        author: realAuthor(info.Author),
        published_at: isoDate(PDFDateString.toDateObject(String(info.CreationDate))),
        pageTexts: rendered.map((page) => page.text),
        markdown: rendered.flatMap((page) => page.markdown || []).join("\n\n"),
        files: await embeddedFiles(pdf, bytes),
        metadata: {
          page_count: pdf.numPages,
          producer: info.Producer ?? undefined,
          running_text: running.length > 0 ? running.slice(0, 50) : undefined,
          ...ocr.facts(),
        },
        skipped: [
          ...skippedPages(reading, pages.length),
          ...ocr.skipped(),
          ...(info.IsXFAPresent && !hasForm ? [XFA_NOT_READ] : []),
        ],
      };
    }),
  );
}

async function readPages(reading: Reading): Promise<Page[]> {
  const { input, pdf, damaged } = reading;
  const last = Math.min(pdf.numPages, input.settings.maxPages);
  // After a page has killed a parser process, each is read alone, to find out which.
  const batchSize = input.badPages ? 1 : BATCH_PAGES;
  const pages: Page[] = [];
  let laidOut = new Map<number, ParsedPage>();
  for (let number = 1; number <= last && (number === 1 || !input.isLate()); number++) {
    if (input.badPages?.includes(number)) {
      pages.push({ blocks: [], height: 0 });
      continue;
    }
    if ((number - 1) % batchSize === 0) {
      const batch = Array.from({ length: Math.min(batchSize, last - number + 1) }, (_, index) => number + index);
      input.onProgress({ pages: batch, of: pdf.numPages });
      laidOut = await layOutPages(reading.source, batch);
    }
    try {
      pages.push(await readPage(reading, number, laidOut.get(number)));
    } catch (error) {
      if (isMachineFault(error) || damaged.push(number) === pdf.numPages) throw error;
      pages.push({ blocks: [], height: 0 });
    }
  }
  return pages;
}

async function readPage(reading: Reading, number: number, laidOut: ParsedPage | undefined): Promise<Page> {
  const { input, pdf, bytes, ocr } = reading;
  // Most pages need nothing of pdf.js, which is several times slower.
  let opened: PDFPageProxy | undefined;
  const open = async (): Promise<PDFPageProxy> => {
    input.onProgress({ pages: [number], of: pdf.numPages });
    opened ??= await pdf.getPage(number);
    return opened;
  };
  try {
    const page: Page =
      laidOut && isReadWell(laidOut)
        ? readWithLiteParse(await markPowers(laidOut, open))
        : await readWithPdfjs(await open(), reading.mendLigatures, laidOut && reading.source);
    await reading.mendQuotes(page.blocks, open);
    if (await isScan(page.blocks, laidOut, imagesOf(input, bytes), open)) {
      page.recognised = await ocr.read(number, async () => scanOf(input, pdf, bytes, await open()));
      if (!page.recognised && isPictureTooLarge(input, bytes, laidOut !== undefined)) reading.oversize.push(number);
    }
    const notes = (laidOut?.annotations ?? []).filter(({ subtype }) => !/^(?:link|widget|popup)$/i.test(subtype));
    if (reading.hasForm || !laidOut || notes.length > 0) page.entries = await entriesOf(await open());
    return page;
  } finally {
    opened?.cleanup();
  }
}

function renderPage({ blocks, recognised = "", entries = [] }: Page): { text: string; markdown: string } {
  const layer = renderBlocks(blocks);
  const { paragraphs, replacesLayer } = newParagraphs(layer.text, recognised);
  const join = (own: string, write: (text: string) => string): string => {
    const body = [replacesLayer ? "" : own, ...paragraphs.map(write)].filter(Boolean).join("\n\n");
    return [body, write(entries.join("\n"))].filter(Boolean).join(write === asMarkdown ? "\n\n" : "\n");
  };
  return { text: join(layer.text, String), markdown: join(layer.markdown, asMarkdown) };
}

function skippedPages({ input, pdf, damaged, oversize }: Reading, read: number): string[] {
  const { badPages = [], settings } = input;
  const setting = read === settings.maxPages ? "LARDER_MAX_PAGES" : "LARDER_PARSE_TIMEOUT";
  return [
    damaged.length > 0 && `Damaged, and not read: ${pagesPhrase(damaged)}.`,
    badPages.length > 0 &&
      `Too much for the parser, and not read: ${pagesPhrase(badPages)}. If the file is sound, raise LARDER_PARSE_MEMORY or LARDER_PARSE_TIMEOUT.`,
    oversize.length > 0 &&
      `An image too large to draw may hide the text of ${pagesPhrase(oversize)}. Raise LARDER_PARSE_MEMORY and LARDER_MAX_PIXELS.`,
    read < pdf.numPages && `Only the first ${read} of ${pdf.numPages} pages were read. Raise ${setting} for the rest.`,
  ].filter((reason) => reason !== false);
}

/** Form entries and comments are shown on the page, but are not part of its text. */
async function entriesOf(page: PDFPageProxy): Promise<string[]> {
  const annotations: Annotation[] = await page.getAnnotations();
  const entries = annotations.flatMap(({ subtype, contentsObj, ...field }) => {
    const comment = contentsObj?.str.trim();
    if (subtype === "FreeText") return comment || [];
    if (subtype !== "Widget") return comment && subtype !== "Link" && subtype !== "Popup" ? `Comment: ${comment}` : [];
    const value = [field.fieldValue ?? []].flat().join(", ").trim();
    const isShown = value && value !== "Off" && !field.password && !field.hidden;
    return isShown ? `${field.alternativeText || field.fieldName}: ${value}` : [];
  });
  return [...new Set(entries)];
}
