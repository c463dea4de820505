/** Letters that Unicode does not decompose, but that people type without their stroke or as two. */
const SPELLED_OUT: Record<string, string> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  ħ: "h",
  þ: "th",
  ı: "i",
  ς: "σ",
  ʼ: "'",
};
/** Accents, Hebrew and Arabic vowel points, and what is invisible inside a word. Marks that spell a word stay. */
const IGNORED = /[\p{Default_Ignorable_Code_Point}\u0640]|(?=\p{M})[\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0670]/gu;
const BEYOND_ASCII = /\P{ASCII}[\p{M}\uff9e\uff9f]{0,4}/gu;
const MAX_REMEMBERED = 50_000;

const remembered = new Map<string, string>();

function foldCharacter(character: string): string {
  let folded = remembered.get(character);
  if (folded === undefined) {
    // A symbol stays one: spelled out, ™ would become part of the word before it.
    const plain = /^[\p{L}\p{N}\uff03\uff0b]/u.test(character) ? character.normalize("NFKD") : character;
    const bare = plain.toLowerCase().replace(IGNORED, "").normalize("NFC");
    folded = SPELLED_OUT[bare] ?? bare;
    if (remembered.size < MAX_REMEMBERED) remembered.set(character, folded);
  }
  return folded;
}

/** Without case, accents or differences of width. */
export function fold(text: string): string {
  return text.replace(BEYOND_ASCII, foldCharacter).toLowerCase();
}

/** As `fold`, with the way from an offset in the folded text back to the original. */
export function foldWithOffsets(text: string): { folded: string; original(offset: number): number } {
  const shifts: { from: number; by: number }[] = [];
  let by = 0;
  const folded = text.replace(BEYOND_ASCII, (character, at: number) => {
    const result = foldCharacter(character);
    if (result.length !== character.length) {
      by += character.length - result.length;
      shifts.push({ from: at + character.length - by, by });
    }
    return result;
  });
  return {
    folded: folded.toLowerCase(),
    original: (offset) => offset + (shifts.findLast((shift) => shift.from <= offset)?.by ?? 0),
  };
}
