// The offsets and codes are those of Microsoft's [MS-PPT].
import { EMBEDDED_OBJECTS } from "../unread.ts";
import { type Shifted, type Survey, shiftedIn } from "./stand-ins.ts";

const RECORD = { wideText: 0xfa0, narrowText: 0xfa8, styles: 0xfa1, embedded: 0xfcc, comment: 0x2ee0 };
const HEADER_BYTES = 8;
const TAB_STOPS = 0x100000;
const POSITION = 0x80000;

/** For each optional field, in its order: the bits of a mask that announce it, and its size. */
type Fields = [bits: number, bytes: number][];
const PARAGRAPH_FIELDS: Fields = [
  [0xf, 2],
  [0x80, 2],
  [0x10, 2],
  [0x40, 2],
  [0x20, 4],
  [0x800, 2],
  [0x1000, 2],
  [0x2000, 2],
  [0x4000, 2],
  [0x100, 2],
  [0x400, 2],
  [0x8000, 2],
];
const AFTER_TAB_STOPS: Fields = [
  [0x10000, 2],
  [0xe0000, 2],
  [0x200000, 2],
];
const BEFORE_POSITION: Fields = [
  [0xffff, 2],
  [0x10000, 2],
  [0x200000, 2],
  [0x400000, 2],
  [0x800000, 2],
  [0x20000, 2],
  [0x40000, 4],
];

export function surveyPpt(stream: (name: string) => Buffer): Survey {
  const deck = stream("PowerPoint Document");
  const shifted: Shifted[][] = [];
  const types = new Set<number>();
  let text: { bytes: Buffer; width: 1 | 2 } | undefined;
  for (let at = 0; at + HEADER_BYTES <= deck.length; ) {
    const [isContainer, type] = [(deck.readUInt8(at) & 0xf) === 0xf, deck.readUInt16LE(at + 2)];
    const data = deck.subarray(at + HEADER_BYTES).subarray(0, isContainer ? 0 : deck.readUInt32LE(at + 4));
    if (type === RECORD.styles && text) shifted.push(shiftedText(text.bytes, text.width, data));
    text =
      type === RECORD.wideText || type === RECORD.narrowText
        ? { bytes: data, width: type === RECORD.wideText ? 2 : 1 }
        : undefined;
    types.add(type);
    at += HEADER_BYTES + data.length;
  }
  // Comments lie inside a record of opaque data, so their header is searched for.
  const hasComments = deck.includes(Buffer.from([0x0f, 0, RECORD.comment & 0xff, RECORD.comment >> 8]));
  return {
    shifted: shifted.flat(),
    skipped: [
      ...(types.has(RECORD.embedded) ? [EMBEDDED_OBJECTS] : []),
      ...(hasComments ? ["Comments in a PPT file are not read. Save it as PPTX."] : []),
    ],
  };
}

/** The styles are runs of paragraphs, then runs of characters. Each kind covers the text and one more character. */
function shiftedText(text: Buffer, width: 1 | 2, styles: Buffer): Shifted[] {
  const sizeOf = (fields: Fields, mask: number): number =>
    fields.reduce((sum, [bits, bytes]) => sum + (mask & bits ? bytes : 0), 0);
  const length = text.length / width;
  let at = 0;
  for (let covered = 0; covered <= length && at < styles.length; ) {
    const mask = styles.readUInt32LE(at + 6);
    covered += styles.readUInt32LE(at);
    at += 10 + sizeOf(PARAGRAPH_FIELDS, mask);
    if (mask & TAB_STOPS) at += 2 + styles.readUInt16LE(at) * 4;
    at += sizeOf(AFTER_TAB_STOPS, mask);
  }
  const shifted: Shifted[][] = [];
  for (let start = 0; start < length && at < styles.length; ) {
    const [end, mask] = [start + styles.readUInt32LE(at), styles.readUInt32LE(at + 4)];
    at += 8 + sizeOf(BEFORE_POSITION, mask);
    const position = mask & POSITION ? styles.readInt16LE(at) : 0;
    if (position) shifted.push(shiftedIn(text, start * width, end * width, width, position > 0 ? "sup" : "sub"));
    if (mask & POSITION) at += 2;
    start = end;
  }
  return shifted.flat();
}
