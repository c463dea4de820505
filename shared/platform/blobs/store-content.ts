import { createHash } from "node:crypto";
import { type FileHandle, open } from "node:fs/promises";
import { codeOf, LarderError } from "../../base/errors/larder-error.ts";
import type { BlobContent } from "./store.ts";

/**
 * The blob's bytes in pieces of `pieceSize`, each valid until the next is asked for. The hash is checked before the
 * last piece is handed over, so no store can finish writing wrong bytes under a content address.
 */
export async function* verifiedPieces(content: BlobContent, pieceSize: number): AsyncGenerator<Uint8Array> {
  const { from, size } = content;
  const file = "path" in from ? await openSource(from.path) : undefined;
  const bytes = "bytes" in from ? from.bytes : Buffer.allocUnsafe(Math.min(size, pieceSize));
  const hash = createHash("sha256");
  try {
    let offset = 0;
    do {
      const length = Math.min(pieceSize, size - offset);
      const piece = file
        ? await fill(file, bytes.subarray(0, length), offset)
        : bytes.subarray(offset, offset + length);
      hash.update(piece);
      offset += length;
      if (piece.length < length || (offset === size && hash.digest("hex") !== content.hash)) {
        throw new LarderError(
          "HASH_MISMATCH",
          `The bytes waiting to be stored no longer have the hash ${content.hash}. Upload or fetch the file again.`,
          { status: 500 },
        );
      }
      yield piece;
    } while (offset < size);
  } finally {
    await file?.close();
  }
}

async function openSource(path: string): Promise<FileHandle> {
  try {
    return await open(path, "r");
  } catch (cause) {
    if (codeOf(cause) !== "ENOENT") throw cause;
    const message = "The spool file that held these bytes is gone. Upload or fetch the file again.";
    throw new LarderError("SPOOL_FILE_MISSING", message, { status: 500, cause });
  }
}

async function fill(file: FileHandle, buffer: Uint8Array, position: number): Promise<Uint8Array> {
  let filled = 0;
  while (filled < buffer.length) {
    const { bytesRead } = await file.read(buffer, filled, buffer.length - filled, position + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return buffer.subarray(0, filled);
}
