import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { COMPOUND_FILE, DOC, MSG, PPT, XLS } from "./types.ts";

const ENTRY_BYTES = 128;
const MAX_ENTRIES = 200;
const STREAMS: [RegExp, string][] = [
  [/^WordDocument$/i, DOC],
  [/^(?:Workbook|Book)$/i, XLS],
  [/^PowerPoint Document$/i, PPT],
  [/^__(?:substg|properties_version|nameid_version)/, MSG],
];

/**
 * Tells the old Office formats apart by the names at the top of their container's directory. A file that is embedded in
 * another has the same names, but further down. Only a few sectors are read, however large the file.
 */
export async function compoundType(source: string | Buffer): Promise<string> {
  const read = async (start: number, length: number): Promise<Buffer> =>
    typeof source === "string"
      ? buffer(createReadStream(source, { start, end: start + length - 1 }))
      : source.subarray(start, start + length);
  const header = await read(0, 512);
  if (header.length < 512) return COMPOUND_FILE;
  const size = header.readUInt16LE(30) === 12 ? 4096 : 512;
  const numberAt = async (sector: number, index: number): Promise<number> => {
    const bytes = await read((sector + 1) * size + index * 4, 4);
    return bytes.length === 4 ? bytes.readUInt32LE() : 0xffffffff;
  };
  const nextSector = async (sector: number): Promise<number> => {
    const perTable = size / 4;
    let place = Math.floor(sector / perTable);
    if (place < 109) return numberAt(header.readUInt32LE(76 + place * 4), sector % perTable);
    // The header lists the first 109 allocation tables, and a chain of sectors lists the rest.
    let list = header.readUInt32LE(68);
    for (place -= 109; place >= perTable - 1 && place < 50_000; place -= perTable - 1) {
      list = await numberAt(list, perTable - 1);
    }
    return numberAt(await numberAt(list, place), sector % perTable);
  };
  const directory = [header.readUInt32LE(48)];
  const entryAt = async (id: number): Promise<Buffer> => {
    const place = Math.floor((id * ENTRY_BYTES) / size);
    while (directory.length <= Math.min(place, MAX_ENTRIES)) directory.push(await nextSector(directory.at(-1) ?? 0));
    return read(((directory[place] ?? 0xffffffff) + 1) * size + ((id * ENTRY_BYTES) % size), ENTRY_BYTES);
  };

  const ids = new Set([0]);
  for (const id of ids) {
    const entry = await entryAt(id);
    if (entry.length < ENTRY_BYTES || ids.size > MAX_ENTRIES) continue;
    const name = entry.toString("utf16le", 0, 64).split("\0", 1)[0] ?? "";
    const type = STREAMS.find(([pattern]) => pattern.test(name))?.[1];
    if (type) return type;
    // The root's child, and every other entry's two siblings.
    for (const at of id === 0 ? [76] : [68, 72]) if (entry.readInt32LE(at) > 0) ids.add(entry.readInt32LE(at));
  }
  return COMPOUND_FILE;
}
