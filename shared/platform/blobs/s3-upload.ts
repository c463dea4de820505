import { createHash } from "node:crypto";
import type { CompletedPart, S3 } from "@aws-sdk/client-s3";
import { resendIfDropped } from "./s3-client.ts";
import type { BlobContent } from "./store.ts";
import { verifiedPieces } from "./store-content.ts";

/** The smallest part that S3 allows, and the most parts. */
const PART_SIZE = 5 * 2 ** 20;
const MAX_PARTS = 10_000;

export interface S3Object {
  Bucket: string;
  Key: string;
}

/**
 * Holds one part in memory at a time. Larder's SHA-256 vouches for the bytes that are sent and Content-MD5 for their
 * arrival; an ETag is never taken for a hash.
 */
export async function upload(s3: S3, object: S3Object, content: BlobContent): Promise<void> {
  const described = { ...object, ContentType: content.mime, Metadata: { sha256: content.hash } };
  const pieces = verifiedPieces(content, Math.max(PART_SIZE, Math.ceil(content.size / MAX_PARTS)));
  if (content.size <= PART_SIZE) {
    for await (const piece of pieces) await resendIfDropped(() => s3.putObject({ ...described, ...bodyOf(piece) }));
    return;
  }
  const { UploadId } = await resendIfDropped(() => s3.createMultipartUpload(described));
  try {
    const Parts: CompletedPart[] = [];
    for await (const piece of pieces) {
      const PartNumber = Parts.length + 1;
      const part = { ...object, UploadId, PartNumber, ...bodyOf(piece) };
      Parts.push({ PartNumber, ETag: (await resendIfDropped(() => s3.uploadPart(part))).ETag });
    }
    await s3.completeMultipartUpload({ ...object, UploadId, MultipartUpload: { Parts } });
  } catch (error) {
    // If this fails too, collection sweeps the parts later.
    await s3.abortMultipartUpload({ ...object, UploadId }).catch(() => undefined);
    throw error;
  }
}

function bodyOf(piece: Uint8Array): { Body: Uint8Array; ContentLength: number; ContentMD5: string } {
  return { Body: piece, ContentLength: piece.length, ContentMD5: createHash("md5").update(piece).digest("base64") };
}
