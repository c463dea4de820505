import { isId } from "../db/ids.ts";
import type { BlobRow } from "../db/schema/blobs.ts";
import { BLOB_KINDS } from "../db/vocabulary.ts";

export type BlobAddress = Pick<BlobRow, "tenant_id" | "kind" | "hash" | "generation" | "extension">;

const KEY = /^([a-z]+)\/([0-9a-f-]{36})\/[0-9a-f]{2}\/[0-9a-f]{2}\/([0-9a-f]{64})(?:-(\d{1,9}))?\.([\w.-]+)$/;

/** Keys never leave the server, and nothing that a user typed is part of one. */
export function keyOf({ tenant_id, kind, hash, generation, extension }: BlobAddress): string {
  const name = generation > 0 ? `${hash}-${generation}` : hash;
  return `${kind}/${tenant_id}/${hash.slice(0, 2)}/${hash.slice(2, 4)}/${name}.${extension}`;
}

/** Undefined for a key that Larder would not have made. */
export function addressOf(key: string): BlobAddress | undefined {
  const [, named, tenant_id = "", hash = "", generation = "0", extension = ""] = KEY.exec(key) ?? [];
  const kind = BLOB_KINDS.find((each) => each === named);
  if (!kind || !isId(tenant_id)) return undefined;
  const address = { kind, tenant_id, hash, generation: Number(generation), extension };
  return keyOf(address) === key ? address : undefined;
}
