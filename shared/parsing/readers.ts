import { isArchive, isMedia, isReadableImage } from "../mime/types.ts";
import type { Reader } from "./input.ts";

/** Loads the reader for a type, and with it only that format's libraries. Undefined for a type that has none. */
export async function readerFor(mime: string): Promise<Reader | undefined> {
  switch (mime) {
    case "text/html":
      return (await import("./text/web-page.ts")).readWebPage;
    case "text/plain":
      return (await import("./text/plain.ts")).readPlainText;
    case "text/markdown":
      return (await import("./text/markdown.ts")).readMarkdown;
    case "text/csv":
    case "text/tab-separated-values":
      return (await import("./text/csv.ts")).readCsv;
    case "application/json":
    case "application/x-ndjson":
      return (await import("./text/json.ts")).readJson;
    case "application/xml":
    case "image/svg+xml":
      return (await import("./text/xml.ts")).readXml;
    case "application/pdf":
      return (await import("./pdf/read-pdf.ts")).readPdf;
  }
  if (isReadableImage(mime)) return (await import("./binary/image.ts")).readImage;
  if (isArchive(mime)) return (await import("./binary/archive.ts")).readArchive;
  if (isMedia(mime)) return (await import("./binary/media.ts")).readMedia;
  return undefined;
}
