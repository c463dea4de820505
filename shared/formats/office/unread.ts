// What an office file may hold that its reader does not read.
import type { Container } from "./container.ts";

/** With less text than this, a file's large pictures are likely to be its content, as pasted scans are. */
const MAX_CAPTION_LENGTH = 250;
const MIN_SCAN_BYTES = 30_000;

export const EMBEDDED_OBJECTS = "Embedded objects, such as other files or old-style equations, are not read.";

export function hiddenSheets(names: string[]): string[] {
  return names.length > 0 ? [`Hidden sheets are not read: ${names.slice(0, 20).join(", ")}.`] : [];
}

export function unreadPictures(text: string, sizes: number[]): string[] {
  const mayBeScans = text.length <= MAX_CAPTION_LENGTH && sizes.some((size) => size >= MIN_SCAN_BYTES);
  return mayBeScans ? ["The file is mostly pictures, which get no OCR. Save it as a PDF to have them read."] : [];
}

/** For a DOCX, XLSX or PPTX with this text. The workbook behind a chart is no loss, as the chart's figures are read. */
export function unreadParts(container: Container, text: string): string[] {
  const count = (pattern: RegExp): number => container.sizes(pattern).length;
  const hasObjects =
    count(/\/embeddings\/./) > count(/\/charts\/chart[^/]*\.xml$/) || count(/\/embeddings\/.*\.bin$/) > 0;
  return [...(hasObjects ? [EMBEDDED_OBJECTS] : []), ...unreadPictures(text, container.sizes(/\/media\//))];
}
