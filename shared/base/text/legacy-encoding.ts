import { createRequire } from "node:module";
import { normalizeEncoding } from "@exodus/bytes/encoding.js";
import { latinReading, OTHER_SCRIPTS } from "./reading-cost.ts";

const WESTERN = "windows-1252";
const LATIN = [WESTERN, "windows-1250", "iso-8859-2", "windows-1254"];
const SAMPLE_CHARACTERS = 16_384;
const WORD_SAMPLE_BYTES = 1024;

/** The likeliest encoding of bytes that are not UTF-8 and declare nothing; windows-1252 without good evidence. */
export function detectLegacyEncoding(bytes: Buffer): string {
  const prose = proseOf(bytes);
  return otherScriptEncoding(prose) ?? latinEncoding(prose) ?? telltaleEncoding(prose);
}

/** Judged on the words that hold a high byte, since the ASCII around them may be in another language. */
function otherScriptEncoding(prose: string): string | undefined {
  const distinct = new Set(prose.split(/[^\d\x40-\xff]+/).filter((word) => /[\x80-\xff]/.test(word)));
  const words = Buffer.from([...distinct].join(" ").slice(0, WORD_SAMPLE_BYTES), "latin1");
  let lowest = Math.min(...LATIN.map((encoding) => latinReading(encoding)(words)));
  let best: string | undefined;
  for (const [encoding, assuming, reading] of OTHER_SCRIPTS) {
    const cost = assuming + reading(words);
    if (cost < lowest) [best, lowest] = [encoding, cost];
  }
  return best;
}

/** Latin encodings differ only in which accents they mean, so the language of the whole text decides. */
function latinEncoding(prose: string): string | undefined {
  if ((prose.match(/[\xc0-\xff]/g)?.length ?? 0) < 4) return undefined;
  // Loaded here because few documents need its tables, and decoding is synchronous.
  const { analyse } = createRequire(import.meta.url)("chardet") as typeof import("chardet");
  const candidates = analyse(Buffer.from(prose, "latin1")).map(({ name, confidence }) => ({
    encoding: normalizeEncoding(name) ?? "",
    confidence,
  }));
  const western = candidates.find((each) => each.encoding === WESTERN)?.confidence ?? 0;
  const best = candidates.find((each) => LATIN.includes(each.encoding));
  if (!best || best.confidence <= western * 1.25 + 3) return undefined;
  return best.encoding === "iso-8859-2" && isWindowsPolish(prose) ? "windows-1250" : best.encoding;
}

/** Spellings that no Western language has, written here as windows-1252 would show them. */
function telltaleEncoding(prose: string): string {
  const words = prose.split(/[^a-zA-Z\x80-\xff]+/);
  const isCzech = words.some((word) => /[ìøèù]/.test(word) && /[áíý\x9a\x9e]/.test(word) && !word.includes("ð"));
  if (isCzech) return /[¹¾]/.test(prose) && !/[\x80-\x9f]/.test(prose) ? "iso-8859-2" : "windows-1250";
  if (/[a-z]{2}(?:¶[a-zæ]|±[a-z]?[¿æ³ê])/.test(prose)) return "iso-8859-2";
  if (/(?:[a-z][¹¿]|[a-ln-z]³)[a-zêó¹]/i.test(prose)) return "windows-1250";
  const isTurkish = words.some((word) => /ýþ|ðý|[iü]þ|þ[tml]/.test(word) || (word.includes("ý") && /[çü]/.test(word)));
  return isTurkish ? "windows-1254" : WESTERN;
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

/** The two Central European encodings share "ł" but not "ą": read as ISO 8859-2, Windows' is a Czech "š". */
function isWindowsPolish(prose: string): boolean {
  return prose.includes("\xb3") && /[\xa5\xb9]/.test(prose) && !/[\xb1\xb6]/.test(prose);
}
