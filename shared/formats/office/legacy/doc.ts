// The offsets and codes are those of Microsoft's [MS-DOC].
import { isShortNumber } from "../../prose/formulas.ts";
import { type Shifted, type Survey, shiftedIn } from "./stand-ins.ts";

const PAGE_BYTES = 512;
const SPRM_SHIFT = 0x2a48;
const SPRM_OFFSET = 0x4845;
/** The size of a property's value, by the top three bits of its code. The seventh kind gives its own. */
const VALUE_BYTES = [1, 1, 2, 4, 2, 2, 0, 3];
/** Where the header has the length of each part of the text that anydoc leaves out. */
const UNREAD_PARTS = [
  [0x5c, "Comments"],
  [0x64, "Text boxes"],
] as const;

interface TextPiece {
  start: number;
  end: number;
  width: 1 | 2;
}

export function surveyDoc(stream: (name: string) => Buffer): Survey {
  const word = stream("WordDocument");
  const tables = stream(word.readUInt16LE(0x0a) & 0x200 ? "1Table" : "0Table");
  const part = (at: number): Buffer => tables.subarray(word.readUInt32LE(at)).subarray(0, word.readUInt32LE(at + 4));
  const [pieces, index] = [piecesOf(part(0x1a2)), part(0xfa)];
  const pageCount = Math.floor((index.length - 4) / 8);
  const shifted: Shifted[] = [];
  for (let number = 0; number < pageCount; number++) {
    const page = word.subarray(index.readUInt32LE((pageCount + 1 + number) * 4) * PAGE_BYTES).subarray(0, PAGE_BYTES);
    const runCount = page.readUInt8(PAGE_BYTES - 1);
    for (let run = 0; run < runCount; run++) {
      const at = page.readUInt8((runCount + 1) * 4 + run) * 2;
      const [from, to] = [page.readUInt32LE(run * 4), page.readUInt32LE(run * 4 + 4)];
      const isNumber = to - from <= 8 && isShortNumber(word.toString("latin1", from, to).replaceAll("\0", ""));
      const tag = at > 0 && shiftOf(page.subarray(at + 1, at + 1 + page.readUInt8(at)), isNumber);
      if (!tag) continue;
      for (const { start, end, width } of pieces) {
        for (const each of shiftedIn(word, Math.max(from, start), Math.min(to, end), width, tag)) shifted.push(each);
      }
    }
  }
  const unread = UNREAD_PARTS.filter(([at]) => word.readUInt32LE(at) > 2);
  return { shifted, skipped: unread.map(([, what]) => `${what} in a DOC file are not read. Save it as DOCX.`) };
}

function piecesOf(clx: Buffer): TextPiece[] {
  let at = 0;
  while (clx.readUInt8(at) === 1) at += 3 + clx.readUInt16LE(at + 1);
  const table = clx.subarray(at + 5).subarray(0, clx.readUInt32LE(at + 1));
  const count = Math.floor((table.length - 4) / 12);
  return Array.from({ length: count }, (_, index) => {
    const length = table.readUInt32LE(index * 4 + 4) - table.readUInt32LE(index * 4);
    const place = table.readUInt32LE((count + 1) * 4 + index * 8 + 2);
    const width = place & 0x40000000 ? 1 : 2;
    const start = width === 1 ? (place & 0x3fffffff) / 2 : place;
    return { start, end: start + length * width, width };
  });
}

function shiftOf(properties: Buffer, isNumber: boolean): Shifted["tag"] | undefined {
  for (let at = 0; at + 2 < properties.length; ) {
    const [code, value] = [properties.readUInt16LE(at), properties.readUInt8(at + 2)];
    if (code === SPRM_SHIFT && value > 0) return value === 1 ? "sup" : "sub";
    if (code === SPRM_OFFSET && value > 0 && isNumber) return properties.readInt16LE(at + 2) > 0 ? "sup" : "sub";
    at += 2 + (VALUE_BYTES[code >> 13] || value + 1);
  }
  return undefined;
}
