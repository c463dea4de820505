import {
  COMPOUND_FILE,
  DOC,
  DOCX,
  EML,
  EPUB,
  FEED_ENTRY,
  isArchive,
  isMedia,
  isReadableImage,
  MBOX,
  MHTML,
  MSG,
  NOTEBOOK,
  ODP,
  ODS,
  ODT,
  PPT,
  PPTX,
  SRT,
  VTT,
  XLS,
  XLSX,
} from "../base/mime/types.ts";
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
    case DOCX:
    case "application/vnd.ms-word.document.macroenabled.12":
      return (await import("./office/docx.ts")).readDocx;
    case XLSX:
    case "application/vnd.ms-excel.sheet.macroenabled.12":
      return (await import("./office/xlsx.ts")).readXlsx;
    case PPTX:
    case "application/vnd.ms-powerpoint.presentation.macroenabled.12":
      return (await import("./office/pptx.ts")).readPptx;
    case ODT:
    case ODS:
    case ODP:
      return (await import("./office/open-document.ts")).readOpenDocument;
    case EPUB:
      return (await import("./office/epub.ts")).readEpub;
    case DOC:
    case XLS:
    case PPT:
    case COMPOUND_FILE:
      return (await import("./office/legacy/compound-file.ts")).readCompoundFile;
    case "application/rtf":
      return (await import("./office/legacy/rtf.ts")).readRtf;
    case EML:
    case MBOX:
    case MSG:
      return (await import("./mail/read-mail.ts")).readMail;
    case MHTML:
      return (await import("./mail/saved-page.ts")).readSavedPage;
    case FEED_ENTRY:
      return (await import("./feeds/read-entry.ts")).readFeedEntry;
    case NOTEBOOK:
      return (await import("./text/notebook.ts")).readNotebook;
    case SRT:
    case VTT:
      return (await import("./text/subtitles.ts")).readSubtitles;
  }
  if (isReadableImage(mime)) return (await import("./binary/image.ts")).readImage;
  if (isArchive(mime)) return (await import("./binary/archive.ts")).readArchive;
  if (isMedia(mime)) return (await import("./binary/media.ts")).readMedia;
  return undefined;
}
