import { GiveUp } from "../../base/errors/step-errors.ts";
import type { Chunks } from "./body.ts";

const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
/** RFC 9659 allows 8 MB in HTTP. The decoder allocates whatever a frame asks for. */
const MAX_WINDOW_BYTES = 32 * 2 ** 20;
const REPEATED_BYTE_BLOCK = 1;

/** Node 20 has no zstd. The decoder gets one block at a time, so that a few bytes cannot expand to gigabytes at once. */
export async function* decodeZstd(source: Chunks): Chunks {
  const { Decompress } = await import("fzstd");
  const chunks = source[Symbol.asyncIterator]();
  let unread = Buffer.alloc(0);

  async function has(size: number): Promise<boolean> {
    while (unread.length < size) {
      const next = await chunks.next();
      if (next.done) return false;
      unread = Buffer.concat([unread, next.value]);
    }
    return true;
  }

  async function take(size: number): Promise<Buffer> {
    if (!(await has(size))) throw new Error("its zstd data ends early");
    const taken = unread.subarray(0, size);
    unread = unread.subarray(size);
    return taken;
  }

  async function takeFrameHeader(): Promise<{ header: Buffer; hasChecksum: boolean }> {
    const descriptor = await take(1);
    const flags = descriptor.readUInt8();
    const isOneSegment = (flags & 0x20) !== 0;
    const sizeBytes = [Number(isOneSegment), 2, 4, 8][flags >> 6] ?? 0;
    const rest = await take(Number(!isOneSegment) + ([0, 1, 2, 4][flags & 3] ?? 0) + sizeBytes);
    const window = isOneSegment
      ? rest.subarray(-sizeBytes).reduceRight((size, byte) => size * 256 + byte, 0)
      : 2 ** (10 + (rest.readUInt8() >> 3));
    if (window > MAX_WINDOW_BYTES) throw badEncoding("asks for a larger window than HTTP allows");
    return { header: Buffer.concat([descriptor, rest]), hasChecksum: (flags & 4) !== 0 };
  }

  try {
    while (await has(1)) {
      const magic = await take(4);
      if (magic.readUInt32LE() >>> 4 === SKIPPABLE_MAGIC) {
        const size = (await take(4)).readUInt32LE();
        if (size > MAX_WINDOW_BYTES) throw badEncoding("has an oversize frame to skip");
        await take(size);
        continue;
      }
      if (magic.readUInt32LE() !== FRAME_MAGIC) throw badEncoding("is not zstd");
      const decoded: Buffer[] = [];
      const decoder = new Decompress((bytes) => decoded.push(Buffer.from(bytes)));
      const { header, hasChecksum } = await takeFrameHeader();
      for (let [start, isLast] = [[magic, header], false]; !isLast; start = []) {
        const blockHeader = await take(3);
        const bits = blockHeader.readUIntLE(0, 3);
        isLast = (bits & 1) === 1;
        const size = ((bits >> 1) & 3) === REPEATED_BYTE_BLOCK ? 1 : bits >> 3;
        const block = await take(size + (isLast && hasChecksum ? 4 : 0));
        decoder.push(new Uint8Array(Buffer.concat([...start, blockHeader, block])), isLast);
        yield* decoded.splice(0);
      }
    }
  } finally {
    await chunks.return?.();
  }
}

function badEncoding(fault: string): GiveUp {
  return new GiveUp("BAD_ENCODING", `The body is labelled as zstd, but ${fault}.`);
}
