import { createRequire } from "node:module";
import { normalizeEncoding, TextDecoder } from "@exodus/bytes/encoding.js";

const WESTERN = "windows-1252";
const LATIN = new Set([WESTERN, "windows-1250", "iso-8859-2", "windows-1254"]);
const MULTI_BYTE = new Set(["big5", "euc-jp", "euc-kr", "gb18030", "shift_jis"]);
const SAMPLE_CHARACTERS = 16_384;

/** The likeliest encoding of bytes that are not UTF-8 and declare nothing; windows-1252 without good evidence. */
export function detectLegacyEncoding(bytes: Buffer): string {
  const prose = proseOf(bytes);
  const sample = Buffer.from(prose, "latin1");
  // Loaded here because few documents need its tables, and decoding is synchronous.
  const { analyse } = createRequire(import.meta.url)("chardet") as typeof import("chardet");
  const candidates = analyse(sample).flatMap(({ name, confidence }) => {
    const encoding = normalizeEncoding(name);
    return encoding && !/^utf|^replacement/.test(encoding) ? [{ encoding, confidence }] : [];
  });
  if (looksLatin(prose)) {
    const western = candidates.find((each) => each.encoding === WESTERN)?.confidence ?? 0;
    const best = candidates.find((each) => LATIN.has(each.encoding));
    const accents = prose.match(/[\xc0-\xff]/g)?.length ?? 0;
    if (!best || accents < 4 || best.confidence <= western * 1.25 + 3) return WESTERN;
    return best.encoding === "iso-8859-2" && isWindowsPolish(prose) ? "windows-1250" : best.encoding;
  }
  const readable = candidates.filter((each) => !LATIN.has(each.encoding) && readsAsOneScript(sample, each.encoding));
  return readable[0]?.encoding ?? WESTERN;
}

/** The stretches between tags and line ends that hold a high byte: markup would drown their statistics. */
function proseOf(bytes: Buffer): string {
  let prose = "";
  for (const [stretch] of bytes.toString("latin1", 0, 4 * 2 ** 20).matchAll(/[^<>\r\n]+/g)) {
    const first = stretch.search(/[\x80-\xff]/);
    if (first >= 0) prose += `${stretch.slice(Math.max(0, first - 200), first + SAMPLE_CHARACTERS)} `;
    if (prose.length >= SAMPLE_CHARACTERS) break;
  }
  return prose;
}

/** Accented letters stand alone or in pairs among ASCII ones; other scripts fill whole words with high bytes. */
function looksLatin(prose: string): boolean {
  const highBytes = prose.match(/[\x80-\xff]/g)?.length ?? 0;
  const inRuns = (prose.match(/[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\xfc]){3,}/g) ?? []).join("").length;
  return inRuns < highBytes * 0.4;
}

/** The two Central European encodings share "ł" but not "ą": read as ISO 8859-2, Windows' is a Czech "š". */
function isWindowsPolish(prose: string): boolean {
  return prose.includes("\xb3") && /[\xa5\xb9]/.test(prose) && !/[\xb1\xb6]/.test(prose);
}

function readsAsOneScript(sample: Buffer, encoding: string): boolean {
  const text = new TextDecoder(encoding).decode(sample);
  const strange = text.match(MULTI_BYTE.has(encoding) ? /[\ufffd\uff61-\uff9f\p{Co}]/gu : /\ufffd/g)?.length ?? 0;
  return strange <= text.length / 50;
}
