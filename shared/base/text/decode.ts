import { isAscii, isUtf8 } from "node:buffer";
import { normalizeEncoding, TextDecoder } from "@exodus/bytes/encoding.js";
import { ResultType, Sniffer } from "encoding-sniffer/sniffer";
import { detectLegacyEncoding } from "./legacy-encoding.ts";
import { decodeUtf32, utf32Order } from "./utf32.ts";

export interface DecodeOptions {
  contentType?: string | null;
  kind: "html" | "xml" | "text";
}

export interface DecodedText {
  /** Without a byte-order mark. */
  text: string;
  /** The WHATWG name, in lower case. */
  encoding: string;
}

// Browsers prescan 1,024 bytes but restart when they meet a later <meta>, so pages get away with one.
const META_SCAN_BYTES = 65_536;
const SAMPLE_BYTES = 262_144;
const MULTI_BYTE = new Set(["big5", "euc-jp", "euc-kr", "gb18030", "gbk", "shift_jis"]);

/**
 * The one place where bytes become text. A byte-order mark decides first, then the Content-Type, then the document's
 * own declaration; but a declaration that the bytes contradict is passed over, and with none left they are examined.
 */
export function decodeText(bytes: Uint8Array, options: DecodeOptions): DecodedText {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const encoding =
    utf32Order(buffer) ?? markedEncoding(buffer) ?? unmarkedUtf16(buffer) ?? chooseEncoding(buffer, options);
  return { text: decodeAs(buffer, encoding).replace(/^\ufeff+/, ""), encoding };
}

function decodeAs(bytes: Buffer, encoding: string): string {
  if (encoding === "utf-8") return isUtf8(bytes) ? bytes.toString("utf8") : decodeDamagedUtf8(bytes);
  if (encoding === "utf-32le" || encoding === "utf-32be") return decodeUtf32(bytes, encoding);
  // Node's own TextDecoder reads windows-1252 as Latin-1, which loses curly quotes and dashes.
  return new TextDecoder(encoding).decode(bytes);
}

/** A stray byte in UTF-8 was nearly always pasted in from windows-1252, so it is read as that and not lost. */
function decodeDamagedUtf8(bytes: Buffer): string {
  const western = new TextDecoder("windows-1252");
  const sequences =
    /(?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\xc2-\xf4][\x80-\xbf]{0,2}$){1,999}|([\x80-\xff])/g;
  return bytes.toString("latin1").replace(sequences, (found, stray: string | undefined) => {
    const run = Buffer.from(found, "latin1");
    return stray === undefined ? run.toString("utf8") : western.decode(run);
  });
}

function markedEncoding(bytes: Buffer): string | undefined {
  const head = bytes.toString("hex", 0, 4);
  if (head.startsWith("efbbbf")) return "utf-8";
  if (head.startsWith("fffe")) return "utf-16le";
  if (head.startsWith("feff")) return "utf-16be";
  return undefined;
}

/** Markup, spaces and line ends leave zeros on one side of each pair of bytes, which no other encoding does. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const head = bytes.subarray(0, 4096);
  if (!head.includes(0)) return undefined;
  let little = 0;
  let big = 0;
  for (let at = 0; at + 1 < head.length; at += 2) {
    if (head[at] !== 0 && head[at + 1] === 0) little++;
    if (head[at] === 0 && head[at + 1] !== 0) big++;
  }
  const enough = Math.max(2, head.length / 20);
  if (little >= enough && little > big * 4) return "utf-16le";
  if (big >= enough && big > little * 4) return "utf-16be";
  return undefined;
}

function chooseEncoding(bytes: Buffer, options: DecodeOptions): string {
  const header = usable(/charset\s*=\s*["']?([\w.:-]+)/i.exec(options.contentType ?? "")?.[1]);
  const valid = isUtf8(bytes);
  if (valid && header === "utf-8") return header;
  const declared = [header, ownDeclaration(bytes, options.kind)].filter((each) => each !== undefined);
  if (valid && isAscii(bytes)) return declared[0] ?? (options.kind === "html" ? "windows-1252" : "utf-8");
  if (valid) return declared[0] && mayPassForUtf8(bytes, declared[0]) ? declared[0] : "utf-8";
  if (isDamagedUtf8(bytes, declared[0] === "utf-8")) return "utf-8";
  const legacy = declared.filter((each) => each !== "utf-8");
  // Servers add "iso-8859-1" to whatever they send, so a document that names another encoding knows better.
  return legacy.find((each) => each !== "windows-1252") ?? legacy[0] ?? detectLegacyEncoding(bytes);
}

/** UTF-16 has been ruled out by now, so a declaration of it is left over from an earlier save. */
function usable(label: string | undefined): string | undefined {
  const name = label ? normalizeEncoding(label.replace(/^(?:cp|windows)-?932$/i, "shift_jis")) : null;
  return name === null || name === "replacement" || name.startsWith("utf-16") ? undefined : name;
}

function ownDeclaration(bytes: Buffer, kind: DecodeOptions["kind"]): string | undefined {
  if (kind === "text") return undefined;
  if (kind === "xml") {
    return usable(/<\?xml\s[^>]{0,200}?encoding\s*=\s*["']([\w.:-]+)/i.exec(bytes.toString("latin1", 0, 4096))?.[1]);
  }
  const sniffer = new Sniffer({ maxBytes: META_SCAN_BYTES });
  for (let at = 0; at < Math.min(bytes.length, META_SCAN_BYTES); at += 1024) {
    sniffer.write(bytes.subarray(at, at + 1024));
    if (sniffer.resultType <= ResultType.META_TAG) break;
  }
  return sniffer.resultType === ResultType.DEFAULT ? undefined : usable(sniffer.encoding);
}

/** A few characters of a two-byte encoding can be valid UTF-8 by chance; more cannot, nor can a one-byte one. */
function mayPassForUtf8(bytes: Buffer, declared: string): boolean {
  if (!MULTI_BYTE.has(declared)) return false;
  let highBytes = 0;
  for (const byte of bytes) if (byte > 0x7f && ++highBytes > 4) return false;
  return true;
}

/** UTF-8 that was cut inside its last character, or has a few stray bytes pasted in. */
function isDamagedUtf8(bytes: Buffer, declared: boolean): boolean {
  let broken = 0;
  let whole = 0;
  for (let at = 0; at < bytes.length && whole + broken < 10_000; at += SAMPLE_BYTES) {
    const text = bytes.toString("utf8", at, at + SAMPLE_BYTES).replace(/\ufffd$/, "");
    for (const [character] of text.matchAll(/\P{ASCII}/gu)) character === "\ufffd" ? broken++ : whole++;
  }
  return declared ? whole >= broken : whole > broken * 2;
}
