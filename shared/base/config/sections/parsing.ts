import { availableParallelism } from "node:os";
import { integer, positive, setting, text } from "../setting.ts";
import { parseSize, parseTimeout } from "../units.ts";

function parserMemory(value: string): number {
  const bytes = parseSize(value);
  if (bytes < parseSize("128MB")) throw new Error("expected 128MB or more");
  return bytes;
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
    "What the text parts of an Office file or e-book may expand to.",
  ),
  ocrPages: setting("LARDER_OCR_PAGES", integer(0), "20", "The pages of one file that get OCR; 0 turns OCR off."),
  ffmpeg: setting("LARDER_FFMPEG", text, "ffmpeg", "The ffmpeg program, for thumbnails of audio and video."),
};
