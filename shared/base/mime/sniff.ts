import { decodeUtf32, utf32Order } from "../text/utf32.ts";
import { compoundType } from "./compound-type.ts";
import { hintedTextType, textType } from "./text-type.ts";
import { COMPOUND_FILE, DOCX, EPUB, essenceOf, FEED_ENTRY, ODT, PPTX, UNKNOWN, XLSX } from "./types.ts";

export interface SniffInput {
  /** The first 8 KB. */
  head: Uint8Array;
  /** The whole file, or its bytes. It is opened only for binary types other than PDF. */
  path: string | Buffer;
  declaredType?: string | null;
  /** A filename or URL. */
  name?: string | null;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the bytes that text does not hold
const CONTROLS = /[\x00-\x08\x0e-\x19\x1c-\x1f]/g;
/** Random bytes are a tenth controls; a text with a stray NUL is far below this. */
const MAX_CONTROL_SHARE = 0.04;
/** PDF readers accept this many bytes of junk, such as a server's warning, before the header. */
const MAX_PDF_OFFSET = 1024;

const ZIP_MARKERS = [
  ["word/document.xml", DOCX],
  ["xl/workbook.xml", XLSX],
  ["ppt/presentation.xml", PPTX],
  ["META-INF/container.xml", EPUB],
] as const;

/** The bytes decide the type. The declared type and the name only tell one kind of text from another. */
export async function sniffMime({ head, path, declaredType, name }: SniffInput): Promise<string> {
  if (declaredType === FEED_ENTRY) return FEED_ENTRY;
  const start = charactersOf(Buffer.from(head.buffer, head.byteOffset, head.byteLength));
  const hint = hintedTextType(declaredType, name);
  if (isPdf(start)) return "application/pdf";
  const controls = start.match(CONTROLS)?.length ?? 0;
  if (controls === 0) return textType(start, hint);
  const isMostlyText = controls <= Math.max(hint ? 4 : 0, start.length * MAX_CONTROL_SHARE);
  if (isMostlyText && /^\s*</.test(start)) return textType(start, hint);
  return (await binaryType(path)) ?? (isMostlyText ? textType(start, hint) : UNKNOWN);
}

/** Enough of a decoding to recognise markup: UTF-16 and UTF-32 as such, anything else byte for byte. */
function charactersOf(head: Buffer): string {
  const wide = utf32Order(head);
  if (wide) return decodeUtf32(head, wide).replace(/^\ufeff/, "");
  const even = head.subarray(0, head.length & ~1);
  const order = utf16Order(even);
  if (!order) return head.toString("latin1").replace(/^(?:\xef\xbb\xbf)+/, "");
  return (order === "le" ? even : Buffer.from(even).swap16()).toString("utf16le").replace(/^\ufeff/, "");
}

function utf16Order(head: Buffer): "le" | "be" | undefined {
  if (head[0] === 0xff && head[1] === 0xfe) return "le";
  if (head[0] === 0xfe && head[1] === 0xff) return "be";
  const sample = head.subarray(0, 64);
  if (sample.length < 8 || !sample.includes(0)) return undefined;
  const isLatin = (high: number): boolean =>
    sample.every((byte, index) => (index % 2 === high ? byte <= 0x20 : byte > 0)) &&
    sample.filter((byte) => byte === 0).length > sample.length * 0.4;
  if (isLatin(1)) return "le";
  return isLatin(0) ? "be" : undefined;
}

function isPdf(start: string): boolean {
  const offset = start.slice(0, MAX_PDF_OFFSET).search(/%PDF-\d/);
  if (offset < 0) return false;
  const junk = start.slice(0, offset);
  if (junk.trim() === "") return true;
  // Neither an archive that holds a PDF nor an article that quotes one is a PDF.
  return !junk.match(CONTROLS) && !/```|<pre|<code/.test(junk) && /\d\s+\d+\s+obj\b/.test(start.slice(offset));
}

async function binaryType(path: string | Buffer): Promise<string | undefined> {
  const { fileTypeFromBuffer, fileTypeFromFile } = await import("file-type");
  const found = await (typeof path === "string" ? fileTypeFromFile(path) : fileTypeFromBuffer(path)).catch(
    (error: NodeJS.ErrnoException) => {
      // A malformed file is of an unknown type, but a disk that fails must not be taken for one.
      if (error.syscall) throw error;
      return undefined;
    },
  );
  const mime = found && essenceOf(found.mime);
  if (mime === COMPOUND_FILE) return compoundType(path);
  return mime === "application/zip" ? zipType(path) : mime;
}

/** Archives are not kept whole, so a document must not pass for one just because its parts are in an odd order. */
async function zipType(path: string | Buffer): Promise<string> {
  const { listZip } = await import("./zip-listing.ts");
  const names = await listZip(path, 5000).then(
    ({ entries }) => new Set(entries.map((entry) => entry.fileName)),
    () => new Set<string>(),
  );
  if (names.has("mimetype") && names.has("content.xml")) return ODT;
  return ZIP_MARKERS.find(([marker]) => names.has(marker))?.[1] ?? "application/zip";
}
