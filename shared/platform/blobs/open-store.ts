import { join } from "node:path";
import type { Config } from "../../base/config/config.ts";
import { FileStore } from "./file-store.ts";
import { S3Store } from "./s3-store.ts";
import type { BlobStore } from "./store.ts";

/** Touches neither disk nor network: a store prepares itself on first use. */
export function openBlobStore(config: Config): BlobStore {
  const { s3Bucket } = config.storage;
  return s3Bucket ? new S3Store(s3Bucket, config.storage) : new FileStore(join(config.server.dataDir, "blobs"));
}
