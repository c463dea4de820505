// The offsets and codes are those of Microsoft's [MS-XLS].
import type { Shifted, Survey } from "./stand-ins.ts";

const RECORD = { font: 0x31, sheet: 0x85, strings: 0xfc, continued: 0x3c, textBox: 0x1b6 };
const EXCEL_97 = 0x600;

export function surveyXls(stream: (name: string) => Buffer): Survey {
  const book = stream("Workbook");
  if (book.length === 0 || book.readUInt16LE(4) !== EXCEL_97) return { shifted: [], skipped: [] };
  const fonts: (Shifted["tag"] | undefined)[] = [];
  const sheets: Survey["sheets"] = [];
  const strings: Buffer[] = [];
  let [hasTextBoxes, lastType] = [false, 0];
  for (let at = 0; at + 4 <= book.length; at += 4 + book.readUInt16LE(at + 2)) {
    const type = book.readUInt16LE(at) === RECORD.continued ? lastType : book.readUInt16LE(at);
    const data = book.subarray(at + 4, at + 4 + book.readUInt16LE(at + 2));
    // There is no font number 4.
    if (type === RECORD.font && fonts.length === 4) fonts.push(undefined);
    if (type === RECORD.font) fonts.push(([undefined, "sup", "sub"] as const)[data.readUInt16LE(8)]);
    if (type === RECORD.sheet) {
      sheets.push({
        name: data.toString(data.readUInt8(7) & 1 ? "utf16le" : "latin1", 8),
        isHidden: (data.readUInt8(4) & 3) > 0,
      });
    }
    if (type === RECORD.strings) strings.push(data);
    hasTextBoxes ||= type === RECORD.textBox;
    lastType = type;
  }
  return {
    shifted: fonts.some(Boolean) ? shiftedStrings(new SplitRecord(strings), fonts) : [],
    skipped: hasTextBoxes ? ["Comments and text boxes in an XLS file are not read. Save it as XLSX."] : [],
    sheets,
  };
}

function shiftedStrings(table: SplitRecord, fonts: (Shifted["tag"] | undefined)[]): Shifted[] {
  const shifted: Shifted[] = [];
  table.skip(8);
  while (!table.isAtEnd) {
    const [length, flags] = [table.number(2), table.number(1)];
    const runCount = flags & 8 ? table.number(2) : 0;
    const extraBytes = flags & 4 ? table.number(4) : 0;
    const characters = table.characters(length, flags & 1 ? 2 : 1);
    const runs = Array.from({ length: runCount }, () => ({ start: table.number(2), tag: fonts[table.number(2)] }));
    for (const [index, { start, tag }] of runs.entries()) {
      if (tag) for (const place of characters.slice(start, runs[index + 1]?.start)) shifted.push({ ...place, tag });
    }
    table.skip(extraBytes);
  }
  return shifted;
}

/** A record that goes on in further ones. Reading past its end is a RangeError. */
class SplitRecord {
  readonly #parts: Buffer[];
  #part: Buffer = Buffer.alloc(0);
  #at = 0;

  constructor(parts: Buffer[]) {
    this.#parts = parts.toReversed();
  }

  get isAtEnd(): boolean {
    return this.#parts.length === 0 && this.#at >= this.#part.length;
  }

  number(bytes: number): number {
    this.#turnIfAtEnd();
    this.#at += bytes;
    return this.#part.readUIntLE(this.#at - bytes, bytes);
  }

  skip(bytes: number): void {
    for (let left = bytes; left > 0; left--) this.number(1);
  }

  /** Where a string is split, the next part says anew how wide its characters are. */
  characters(length: number, firstWidth: 1 | 2): Omit<Shifted, "tag">[] {
    let width = firstWidth;
    return Array.from({ length }, () => {
      if (this.#turnIfAtEnd()) width = this.number(1) & 1 ? 2 : 1;
      this.#at += width;
      return { stream: this.#part, at: this.#at - width, width };
    });
  }

  #turnIfAtEnd(): boolean {
    if (this.#at < this.#part.length) return false;
    this.#part = this.#parts.pop() ?? Buffer.alloc(0);
    this.#at = 0;
    return true;
  }
}
