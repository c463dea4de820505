import { availableParallelism } from "node:os";
import { integer, listOf, optional, positive, setting, text } from "../setting.ts";
import { parseSize, parseTimeout } from "../units.ts";

function parserMemory(value: string): number {
  const bytes = parseSize(value);
  if (bytes < parseSize("128MB")) throw new Error("expected 128MB or more");
  return bytes;
}

/** Such as "deu" or "chi_sim". It becomes part of a path. */
export const OCR_LANGUAGE = /^[a-z]{3}(?:_[a-z]{3,8}){0,2}$/;

export function parseOcrLanguages(value: string): string[] {
  // Tesseract itself joins them with plus signs.
  const codes = listOf(text)(value.toLowerCase().replaceAll("+", ","));
  if (codes.length > 0 && codes.every((code) => OCR_LANGUAGE.test(code))) return [...new Set(codes)];
  throw new Error("expected Tesseract's codes, such as eng,deu,chi_sim");
}

export const parsingSettings = {
  processes: setting(
    "LARDER_PARSERS",
    integer(1, 64),
    String(Math.min(4, Math.max(2, availableParallelism()))),
    "Parser processes for web pages and text, and as many again for other formats. Default: the cores, from 2 to 4.",
  ),
  timeoutMs: setting("LARDER_PARSE_TIMEOUT", parseTimeout, "3m", "The time that one file may take."),
  memory: setting("LARDER_PARSE_MEMORY", parserMemory, "1GB", "The memory that one parser process may use."),
  maxPages: setting("LARDER_MAX_PAGES", integer(1), "5000", "The pages of a PDF that are read."),
  maxPixels: setting("LARDER_MAX_PIXELS", integer(1), "250000000", "The largest image that is decoded, in pixels."),
  maxExpansion: setting(
    "LARDER_MAX_EXPANSION",
    positive(parseSize),
    "200MB",
    "What the text parts of an Office file or e-book, or the files inside a mail or PDF, may expand to.",
  ),
  ocrPages: setting("LARDER_OCR_PAGES", integer(0), "20", "The pages of one file that get OCR; 0 turns OCR off."),
  ocrLanguages: setting(
    "LARDER_OCR_LANGUAGES",
    parseOcrLanguages,
    "eng",
    "The languages that OCR reads, as Tesseract's codes.",
  ),
  tessdata: optional("TESSDATA_PREFIX", text, "A folder of Tesseract's language files, searched before the system's."),
  ffmpeg: setting("LARDER_FFMPEG", text, "ffmpeg", "The ffmpeg program, for thumbnails of audio and video."),
};
