import { pipeline, type Transform } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from "node:zlib";
import { formatSize } from "../../base/config/units.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { decodeZstd } from "./zstd.ts";

export type Chunks = AsyncIterable<Buffer>;

export const ACCEPTED_ENCODINGS = "gzip, deflate, br";
const MAX_STACKED_ENCODINGS = 5;
const CHUNKS = { chunkSize: 64 * 1024 };

/** Each is chosen by the body's first bytes. None means that the label is wrong and the body is plain. */
const DECODERS = new Map<string, (head: Buffer) => Transform | undefined>([
  ["gzip", (head) => (head[0] === 0x1f && head[1] === 0x8b ? createGunzip(CHUNKS) : undefined)],
  ["deflate", (head) => (hasZlibHeader(head) ? createInflate(CHUNKS) : createInflateRaw(CHUNKS))],
  ["br", () => createBrotliDecompress(CHUNKS)],
]);
const UNDECODABLE = new Set(["compress", "dcb", "dcz"]);

/** Undoes Content-Encoding, which `undici.request` leaves in place. A stream that ends early throws. */
export function decodeBody(raw: Chunks, contentEncoding = ""): Chunks {
  const names = contentEncoding
    .toLowerCase()
    .replaceAll("x-", "")
    .split(/[,\s]+/);
  // Other labels, such as "none" or "utf-8", are mistakes that browsers ignore.
  const layers = names.filter((name) => DECODERS.has(name) || name === "zstd");
  if (layers.length > MAX_STACKED_ENCODINGS || names.some((name) => UNDECODABLE.has(name))) {
    throw new GiveUp("BAD_ENCODING", `The body is encoded as "${contentEncoding}", which was not asked for.`);
  }
  return layers.reduceRight((source, name) => (name === "zstd" ? decodeZstd(source) : decodeLayer(source, name)), raw);
}

async function* decodeLayer(source: Chunks, name: string): Chunks {
  const { head, all } = await peek(source, 2);
  const decoder = head.length > 0 ? DECODERS.get(name)?.(head) : undefined;
  // A failure on either side destroys the decoder, and so reaches its reader.
  yield* decoder ? pipeline(all, decoder, () => undefined) : all;
}

function hasZlibHeader(head: Buffer): boolean {
  return head.length >= 2 && (head.readUInt8(0) & 0x0f) === 8 && head.readUInt16BE(0) % 31 === 0;
}

/** Reads at least `size` bytes unless the source is shorter. `all` still yields everything. */
export async function peek(source: Chunks, size: number): Promise<{ head: Buffer; all: Chunks }> {
  const iterator = source[Symbol.asyncIterator]();
  const taken: Buffer[] = [];
  for (let length = 0; length < size; ) {
    const next = await iterator.next();
    if (next.done) break;
    taken.push(next.value);
    length += next.value.length;
  }
  async function* all(): Chunks {
    yield* taken;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head: taken.length === 1 && taken[0] ? taken[0] : Buffer.concat(taken), all: all() };
}

export function tooLarge(maxBytes: number, setting: string | undefined): GiveUp {
  const remedy = setting ? ` Raise ${setting} to fetch it.` : "";
  return new GiveUp("TOO_LARGE", `The body is larger than the limit of ${formatSize(maxBytes)}.${remedy}`, {
    status: 413,
  });
}

export async function collect(source: Chunks): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of source) chunks.push(chunk);
  return Buffer.concat(chunks);
}
