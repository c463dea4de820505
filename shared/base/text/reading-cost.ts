// How unlikely it is that some bytes were written in an encoding. A cost is the negative logarithm of a rough
// probability, so readings of the same bytes in different scripts can be compared, however few the bytes are.
import { TextDecoder } from "@exodus/bytes/encoding.js";
import {
  type Alphabet,
  ARABIC,
  type Characters,
  CYRILLIC,
  GREEK,
  HANGUL,
  HEBREW,
  JAPANESE_HAN,
  SIMPLIFIED_HAN,
  THAI,
  TRADITIONAL_HAN,
} from "./scripts.ts";

/** The cost of some words, given as bytes with a space between each two. */
export type Reading = (words: Buffer) => number;

const PUNCTUATION = /[\u00a0‘’‚“”„«»–—…•·€£°§©®™№¿¡،؛؟]/;
const RARER_SIGNS = /[×÷±¼½¾¹²³µ´¥¢¶†‡‰]/;
const WIDE_PUNCTUATION = /[\u3000、。，．・：；？！「」『』（）《》【】“”～…々]/;
const ODD = 9;
const IMPOSSIBLE = 16;

/** Accented letters stand alone or in pairs among ASCII ones. */
export function latinReading(encoding: string): Reading {
  return (words) => {
    const text = new TextDecoder(encoding).decode(words);
    return (
      sum(text, (character) => (/\p{Script=Latin}/u.test(character) ? 3.5 : costOfSign(character))) +
      costOfCase(text) +
      count(text, /[À-ɏ](?=[À-ɏ])/g) * 1.5 +
      count(text, /[À-ɏ](?=[À-ɏ]{2})/g) * 2
    );
  };
}

function alphabetReading(encoding: string, { letters, vowels, faults }: Alphabet): Reading {
  // From the commonest letter to the rarest, frequency falls about fortyfold.
  const step = 3.7 / letters.length;
  return (words) => {
    const text = new TextDecoder(encoding).decode(words);
    const lower = text.toLowerCase();
    const costOfLetter = (character: string): number => {
      const rank = letters.indexOf(character);
      return rank < 0 ? costOfSign(character) : rank * step - Math.log(step);
    };
    const pairs = (first: string, second: string): number => count(lower, new RegExp(`[${first}](?=[${second}])`, "g"));
    const consonants = [...letters].filter((each) => !vowels?.includes(each)).join("");
    const alike = vowels ? pairs(vowels, vowels) + pairs(consonants, consonants) : 0;
    const alternating = vowels ? pairs(vowels, consonants) + pairs(consonants, vowels) : 0;
    return (
      sum(text, (character) => costOfLetter(character.toLowerCase())) +
      costOfCase(text) +
      (alike * 0.6 - alternating * 0.4) +
      count(lower, faults) * 4 +
      (pairs(letters, "a-z") + pairs("a-z", letters)) * 6 +
      (pairs(letters, "0-9") + pairs("0-9", letters)) * 4
    );
  };
}

function characterReading(encoding: string, { commonest, everyday: [first, last] }: Characters): Reading {
  const isJapanese = commonest === JAPANESE_HAN;
  return (words) => {
    const decoder = new TextDecoder(encoding);
    const text = decoder.decode(words);
    const pairs = words.toString("latin1").match(/[\x81-\xfe][\x40-\xfe]/g) ?? [];
    const inBlock = pairs.filter((pair) => isInBlock(encoding, pair, first, last));
    const everyday = new Set(decoder.decode(Buffer.from(inBlock.join(""), "latin1")));
    const costOfCharacter = (character: string): number => {
      if (WIDE_PUNCTUATION.test(character)) return 5;
      if (isJapanese && /[ぁ-んァ-ヶー]/.test(character)) return 5;
      if (commonest.includes(character)) return 6.5;
      if (everyday.has(character)) return 9.5;
      // Half-width kana take one byte, and so would explain any other script's letters cheaply.
      return /[\uff61-\uff9f]/.test(character) ? ODD : /[\ufffd\p{C}]/u.test(character) ? IMPOSSIBLE : 14;
    };
    return sum(text, costOfCharacter) + costOfCase(text) + count(text, /[a-z](?=\P{ASCII})|\P{ASCII}(?=[a-z])/giu) * 3;
  };
}

/** The extensions of GB 2312 and EUC-KR share their lead bytes, and differ in a low second byte. */
function isInBlock(encoding: string, pair: string, first: number, last: number): boolean {
  const isExtension = /^(?:gb|euc)/.test(encoding) && pair.charCodeAt(1) < 0xa1;
  return !isExtension && pair.charCodeAt(0) >= first && pair.charCodeAt(0) <= last;
}

/** ASCII is charged for too, since a two-byte encoding may take it for half of a character. */
function sum(text: string, costOf: (character: string) => number): number {
  let total = 0;
  for (const character of text) {
    total += character > "\x7f" ? costOf(character) : /[a-z\d ]/i.test(character) ? 3 : ODD;
  }
  return total;
}

function costOfSign(character: string): number {
  if (PUNCTUATION.test(character)) return 4;
  if (RARER_SIGNS.test(character)) return 5.5;
  return /[\ufffd\p{C}]/u.test(character) ? IMPOSSIBLE : ODD;
}

function costOfCase(text: string): number {
  return count(text, /\p{Ll}\p{Lu}/gu) * 6 + count(text, /\p{Lu}\p{Lu}\p{Ll}/gu) * 4 + count(text, /\p{Lu}{2,}/gu) * 3;
}

function count(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}

/** Each encoding of another script, and the cost of assuming it at all: higher for those that few have used. */
export const OTHER_SCRIPTS: [encoding: string, assuming: number, reading: Reading][] = [
  ...(
    [
      ["windows-1251", 3, CYRILLIC],
      ["koi8-r", 5, CYRILLIC],
      ["koi8-u", 6, CYRILLIC],
      ["ibm866", 6, CYRILLIC],
      ["iso-8859-5", 8, CYRILLIC],
      ["windows-1253", 5, GREEK],
      ["iso-8859-7", 5.5, GREEK],
      ["windows-1255", 5, HEBREW],
      ["windows-1256", 5, ARABIC],
      ["iso-8859-6", 8, ARABIC],
      ["windows-874", 5, THAI],
    ] as const
  ).map(([encoding, assuming, alphabet]): [string, number, Reading] => [
    encoding,
    assuming,
    alphabetReading(encoding, alphabet),
  ]),
  ["gb18030", 3.5, characterReading("gb18030", { commonest: SIMPLIFIED_HAN, everyday: [0xb0, 0xd7] })],
  ["big5", 4.5, characterReading("big5", { commonest: TRADITIONAL_HAN, everyday: [0xa4, 0xc6] })],
  ["shift_jis", 3.5, characterReading("shift_jis", { commonest: JAPANESE_HAN, everyday: [0x88, 0x98] })],
  ["euc-jp", 5, characterReading("euc-jp", { commonest: JAPANESE_HAN, everyday: [0xb0, 0xcf] })],
  ["euc-kr", 4, characterReading("euc-kr", { commonest: HANGUL, everyday: [0xb0, 0xc8] })],
];
