import { createHash } from "node:crypto";

export interface Digest {
  algorithm: "sha256" | "blake3";
  hex: string;
}

/** Reads plain hex, which is SHA-256, or hex after `sha256:` or `blake3:`. */
export function parseDigest(text: string): Digest | undefined {
  const [, algorithm = "sha256", hex] = /^(?:(sha256|blake3):)?([\da-f]{64})$/.exec(text.toLowerCase()) ?? [];
  return hex === undefined ? undefined : { algorithm: algorithm as Digest["algorithm"], hex };
}

/** Whether the bytes have that digest, and their size and SHA-256, which is what Larder knows them by. */
export async function measure(
  chunks: AsyncIterable<Uint8Array>,
  expected: Digest,
): Promise<{ matches: boolean; size: number; sha256: string }> {
  const own = createHash("sha256");
  const other = expected.algorithm === "blake3" ? (await import("@noble/hashes/blake3.js")).blake3.create({}) : null;
  let size = 0;
  for await (const chunk of chunks) {
    own.update(chunk);
    other?.update(chunk);
    size += chunk.length;
  }
  const sha256 = own.digest("hex");
  return { matches: (other ? Buffer.from(other.digest()).toString("hex") : sha256) === expected.hex, size, sha256 };
}
