import { OCR_LONG_SIDE, type Ocr, pagesPhrase, withOcr } from "../binary/ocr.ts";
import { type Findings, type Input, isMachineFault } from "../input.ts";
import { isoDate, openingHeading, realAuthor, realTitle } from "../prose/properties.ts";
import { inReadingOrder } from "./columns.ts";
import { ligatureMender } from "./ligatures.ts";
import { linesOf, piecesOf } from "./lines.ts";
import { renderPage, withPdf } from "./open-pdf.ts";
import { flow, headingOf } from "./paragraphs.ts";
import { PDFDateString, type PDFDocumentProxy, type PDFPageProxy } from "./pdfjs.ts";
import { isGibberish, isScan, mayHoldScans, withRecognised } from "./scans.ts";

interface Reading {
  pdf: PDFDocumentProxy;
  ocr: Ocr;
  hasImages: boolean;
  hasForm: boolean;
  mendLigatures: ReturnType<typeof ligatureMender>;
}

export function readPdf(input: Input): Promise<Findings> {
  return withPdf(input, (pdf, bytes) =>
    withOcr(input, async (ocr) => {
      const properties = await pdf.getMetadata().catch(() => undefined);
      const info = (properties?.info ?? {}) as Record<string, unknown>;
      const hasImages = !bytes || mayHoldScans(bytes);
      const reading = {
        pdf,
        ocr,
        hasImages,
        hasForm: info.IsAcroFormPresent === true,
        mendLigatures: ligatureMender(),
      };
      const { pageTexts, heading, skipped } = await readPages(reading, input);
      const title = realTitle(info.Title) ?? realTitle(properties?.metadata?.get("dc:title"));
      return {
        title: title ?? heading ?? openingHeading(pageTexts[0] ?? ""),
        author: realAuthor(info.Author),
        published_at: isoDate(PDFDateString.toDateObject(String(info.CreationDate))),
        pageTexts,
        metadata: { page_count: pdf.numPages, producer: info.Producer ?? undefined, ...ocr.facts() },
        skipped: [...skipped, ...ocr.skipped()],
      };
    }),
  );
}

async function readPages(
  reading: Reading,
  input: Input,
): Promise<{ pageTexts: string[]; heading: string | undefined; skipped: string[] }> {
  const { numPages } = reading.pdf;
  const pageTexts: string[] = [];
  const damaged: number[] = [];
  let heading: string | undefined;
  for (let number = 1; number <= Math.min(numPages, input.settings.maxPages); number++) {
    if (number > 1 && input.isLate()) break;
    try {
      const page = await readPage(reading, number);
      pageTexts.push(page.text);
      heading ??= page.heading;
    } catch (error) {
      if (isMachineFault(error) || damaged.push(number) === numPages) throw error;
      pageTexts.push("");
    }
  }
  const skipped = damaged.length > 0 ? [`Damaged, and not read: ${pagesPhrase(damaged)}.`] : [];
  if (pageTexts.length < numPages) {
    const setting = pageTexts.length === input.settings.maxPages ? "LARDER_MAX_PAGES" : "LARDER_PARSE_TIMEOUT";
    skipped.push(`Only the first ${pageTexts.length} of ${numPages} pages were read. Raise ${setting} for the rest.`);
  }
  return { pageTexts, heading, skipped };
}

async function readPage(reading: Reading, number: number): Promise<{ text: string; heading: string | undefined }> {
  const page = await reading.pdf.getPage(number);
  try {
    // pdf.js would expand Arabic ligatures before it reverses a line, and so swap their letters.
    const { items } = await page.getTextContent({ disableNormalization: true });
    const lines = linesOf(inReadingOrder(piecesOf(await reading.mendLigatures(page, items))));
    let text = flow(lines);
    if (isGibberish(text)) text = "";
    const heading = number === 1 && text ? headingOf(lines) : undefined;
    if (await isScan(page, text, reading.hasImages)) {
      text = withRecognised(text, await reading.ocr.read(number, () => picture(reading.pdf, page)));
    }
    if (reading.hasForm) text = [text, ...(await formEntries(page))].join("\n");
    return { text, heading };
  } finally {
    page.cleanup();
  }
}

async function picture(pdf: PDFDocumentProxy, page: PDFPageProxy): Promise<Buffer> {
  const { default: sharp } = await import("sharp");
  const { width: points, height: pointsHigh } = page.getViewport({ scale: 1 });
  // Beyond 300 dots an inch, a small page gains nothing.
  const longSide = Math.min(OCR_LONG_SIDE, (Math.max(points, pointsHigh) * 300) / 72);
  const { pixels, width, height } = await renderPage(pdf, page, longSide);
  const image = sharp(pixels, { raw: { width, height, channels: 4 } });
  return image.removeAlpha().greyscale().png({ compressionLevel: 1 }).toBuffer();
}

/** What was typed into a form is shown on the page, but is not part of its text. */
async function formEntries(page: PDFPageProxy): Promise<string[]> {
  const fields: Record<string, unknown>[] = await page.getAnnotations();
  const entries = fields.flatMap(({ fieldName, alternativeText, fieldValue, password, hidden }) => {
    const value = [fieldValue ?? []].flat().join(", ").trim();
    return value && value !== "Off" && !password && !hidden ? `${alternativeText || fieldName}: ${value}` : [];
  });
  return [...new Set(entries)];
}
