import type { BlobRow } from "../db/schema/blobs.ts";

export type BlobAddress = Pick<BlobRow, "tenant_id" | "kind" | "hash" | "extension">;

/** Keys never leave the server, and nothing that a user typed is part of one. */
export function keyOf({ tenant_id, kind, hash, extension }: BlobAddress): string {
  return `${kind}/${tenant_id}/${hash.slice(0, 2)}/${hash.slice(2, 4)}/${hash}.${extension}`;
}
