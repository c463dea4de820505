import { createHash } from "node:crypto";
import { codeOf, LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { type Chunks, decodeBody } from "../../net/http/body.ts";
import { ByteReader } from "./byte-reader.ts";
import { type Fields, readFields } from "./fields.ts";
import type { WarcRecord } from "./read-records.ts";

/** What a record holds, as a fetch would have brought it. */
export interface Payload {
  /** Null where the record holds no HTTP answer. */
  status: number | null;
  headers: Fields;
  /** Decoded. It throws before its end if the record is damaged, so that none of it is kept. */
  body: Chunks;
}

const MAX_LINE_BYTES = 8192;
const CHUNK_SIZE = /^([\da-f]{1,12})[ \t]*(?:;.*)?\r?\n$/i;

/** A fault of one record, after which the next can still be read. */
export function damagedRecord(fault: string): LarderError {
  return new LarderError("DAMAGED_RECORD", fault);
}

export async function readPayload({ fields, block }: WarcRecord): Promise<Payload> {
  const blockDigest = fields.get("warc-block-digest");
  const payloadDigest = blockDigest === undefined ? fields.get("warc-payload-digest") : undefined;
  if (fields.get("warc-type") === "resource") {
    return { status: null, headers: fields, body: verified(block, blockDigest ?? payloadDigest) };
  }
  // wget gives a revisit the digest of a block that it then cuts off.
  const isRevisit = fields.get("warc-type") === "revisit";
  const reader = new ByteReader(isRevisit ? block : verified(block, blockDigest));
  if (isRevisit && (await reader.peekLine(1)).length === 0) {
    return { status: null, headers: new Map(), body: reader.bytes() };
  }
  const { status, headers } = await readHead(reader);
  const chunked =
    /chunked/i.test(headers.get("transfer-encoding") ?? "") &&
    // Some crawlers store the body without its chunks, and leave the header.
    CHUNK_SIZE.test((await reader.peekLine(MAX_LINE_BYTES)).toString("latin1"));
  const sent = chunked ? unchunked(reader) : whole(verified(reader.bytes(), payloadDigest), headers);
  return { status, headers, body: decoded(sent, headers.get("content-encoding"), reader) };
}

async function readHead(reader: ByteReader): Promise<{ status: number; headers: Fields }> {
  for (;;) {
    const line = (await reader.line(MAX_LINE_BYTES)).toString("latin1");
    const status = Number(/^HTTP\/[\d.]+ +(\d{3})\b/i.exec(line)?.[1]);
    const headers = status ? await readFields(reader, "latin1") : undefined;
    if (!headers) throw damagedRecord("It holds no HTTP answer.");
    // An interim answer, such as 100 Continue, is followed by the real one.
    if (status >= 200 || (await reader.peekLine(1)).length === 0) return { status, headers };
  }
}

async function* unchunked(reader: ByteReader): Chunks {
  for (;;) {
    const size = CHUNK_SIZE.exec((await reader.line(MAX_LINE_BYTES)).toString("latin1"))?.[1];
    if (size === undefined) throw damagedRecord("Its chunked body is cut short.");
    if (Number.parseInt(size, 16) === 0) return;
    yield* reader.bytes(Number.parseInt(size, 16));
    if ((await reader.line(2)).toString().trim() !== "") throw damagedRecord("A chunk has the wrong length.");
  }
}

async function* whole(chunks: Chunks, headers: Fields): Chunks {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    yield chunk;
  }
  // With an encoding, the length may be of a form in which the crawler did not store it.
  const encoded = headers.has("content-encoding") || headers.has("transfer-encoding");
  if (!encoded && size < Number(headers.get("content-length"))) throw damagedRecord("Its body is cut short.");
}

async function* decoded(sent: Chunks, contentEncoding: string | undefined, reader: ByteReader): Chunks {
  try {
    yield* decodeBody(sent, contentEncoding);
  } catch (error) {
    if (!/^(Z_|ERR__ERROR|ERR_BROTLI)/.test(codeOf(error) ?? "")) throw error;
    throw damagedRecord(`Its body cannot be decompressed (${messageOf(error)}).`);
  }
  // The block's digest is known only at its very end.
  for await (const _trailer of reader.bytes());
}

/** Checks a labelled digest in hex, base 32 or base 64. One of an unknown kind checks nothing. */
async function* verified(chunks: Chunks, labelled = ""): Chunks {
  const [, label, expected] = /^(sha-?(?:1|256|512)|md5):(\S+)$/i.exec(labelled) ?? [];
  if (label === undefined || expected === undefined) return yield* chunks;
  const hash = createHash(label.replace("-", ""));
  for await (const chunk of chunks) {
    hash.update(chunk);
    yield chunk;
  }
  const digest = hash.digest();
  const plain = (text: string): string => text.replace(/=+$/, "").toLowerCase();
  const spellings = [digest.toString("hex"), base32(digest), digest.toString("base64"), digest.toString("base64url")];
  if (!spellings.map(plain).includes(plain(expected))) throw damagedRecord("It does not match its digest.");
}

function base32(bytes: Buffer): string {
  const bits = [...bytes].map((byte) => byte.toString(2).padStart(8, "0")).join("");
  return bits.replace(/.{1,5}/g, (group) =>
    "abcdefghijklmnopqrstuvwxyz234567".charAt(Number.parseInt(group.padEnd(5, "0"), 2)),
  );
}
