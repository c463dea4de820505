export type Utf32 = "utf-32le" | "utf-32be";

const SAMPLE_UNITS = 64;

/** By its byte-order mark, or else because the start is all printable characters when read that way. */
export function utf32Order(bytes: Buffer): Utf32 | undefined {
  const head = bytes.toString("hex", 0, 4);
  if (head === "fffe0000") return "utf-32le";
  if (head === "0000feff") return "utf-32be";
  const count = Math.min(SAMPLE_UNITS, bytes.length >> 2);
  if (count < 4 || (bytes[0] !== 0 && bytes[3] !== 0)) return undefined;
  const isText = (point: number): boolean => (point >= 0x20 && point < 0x20000) || [9, 10, 13].includes(point);
  const places = Array.from({ length: count }, (_, index) => index * 4);
  if (places.every((at) => isText(bytes.readUInt32LE(at)))) return "utf-32le";
  return places.every((at) => isText(bytes.readUInt32BE(at))) ? "utf-32be" : undefined;
}

export function decodeUtf32(bytes: Buffer, order: Utf32): string {
  const units = Buffer.alloc(bytes.length);
  let length = 0;
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const point = order === "utf-32le" ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    length += units.write(String.fromCodePoint(point <= 0x10ffff ? point : 0xfffd), length, "utf16le");
  }
  return units.toString("utf16le", 0, length);
}
