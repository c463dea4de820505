import { createReadStream } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { formatSize } from "../base/config/units.ts";
import { codeOf } from "../base/errors/larder-error.ts";
import { GiveUp } from "../base/errors/step-errors.ts";
import type { Extraction, InnerFile, ParseRequest, Progress } from "./document.ts";
import type { ParsingSettings } from "./pool/protocol.ts";

/** Levels of XML elements or JSON brackets. */
export const MAX_NESTING = 500;
const GLANCE_PAGES = 20;

/** A request as the readers see it, inside the parser process. */
export interface Input extends ParseRequest {
  settings: ParsingSettings;
  /** The path or the bytes, for a library that takes either and need not load a large file. */
  source: string | Buffer;
  bytes(): Promise<Buffer>;
  size(): Promise<number>;
  /** True once most of the time limit is spent: work that can be left out stops, and the rest is kept. */
  isLate(): boolean;
  onProgress(progress: Progress): void;
}

/** What a reader found. What it leaves out is empty, and completeness follows from `text` and `skipped`. */
export interface Findings extends Partial<Omit<Extraction, "pages">> {
  /** In place of `text`, for a format with pages or slides. */
  pageTexts?: string[];
  /** For data, where a description serves better than the first sentences. */
  summary?: string;
  files?: InnerFile[];
}

export type Reader = (input: Input) => Promise<Findings>;

export function openInput(request: ParseRequest, given: ParsingSettings, onProgress?: Input["onProgress"]): Input {
  const { maxPages, ocrPages } = given;
  const settings = request.glance
    ? { ...given, maxPages: Math.min(maxPages, GLANCE_PAGES), ocrPages: Math.min(ocrPages, 1) }
    : given;
  const { content } = request;
  const source = "path" in content ? content.path : aligned(content.bytes);
  const lateAt = performance.now() + settings.timeoutMs * 0.6;
  const size = async (): Promise<number> => (typeof source === "string" ? (await stat(source)).size : source.length);
  return {
    ...request,
    settings,
    source,
    size,
    onProgress: onProgress ?? (() => undefined),
    isLate: () => performance.now() > lateAt,
    bytes: async () => {
      if (typeof source !== "string") return source;
      if ((await size()) < settings.memory) return readFile(source);
      throw limitExceeded(`The file is larger than ${formatSize(settings.memory)}`, "LARDER_PARSE_MEMORY");
    },
  };
}

/**
 * Bytes from another process may start at any offset in their message. Libraries lay wider arrays over them, and on
 * Node 20 a search for UTF-16 text never returns at an odd address. So such bytes are copied.
 */
function aligned(bytes: Uint8Array): Buffer {
  const own = bytes.byteOffset === 0 ? bytes : new Uint8Array(bytes);
  return Buffer.from(own.buffer, 0, own.length);
}

/** The first `length` bytes, as a sample. */
export async function startOf({ source, ...input }: Input, length: number): Promise<Input> {
  const bytes =
    typeof source === "string"
      ? await buffer(createReadStream(source, { end: length - 1 }))
      : source.subarray(0, length);
  return openInput({ ...input, content: { bytes }, truncated: true }, input.settings);
}

export function limitExceeded(what: string, setting?: string): GiveUp {
  const remedy = setting ? `If it is sound, raise ${setting} and retry.` : "Save it in a simpler form.";
  return new GiveUp("LIMIT_EXCEEDED", `${what}. ${remedy}`);
}

export function encrypted(): GiveUp {
  return new GiveUp("ENCRYPTED", "The file is locked with a password or DRM. Add an unlocked copy.");
}

/** A fault of this machine, such as a missing file or library, which says nothing about the bytes. */
export function isMachineFault(error: unknown): boolean {
  return error instanceof Error && ("syscall" in error || /^ERR_(MODULE|DLOPEN)/.test(codeOf(error) ?? ""));
}
