import type { Readable } from "node:stream";

/** Inclusive, as in an HTTP Range. */
export interface ByteRange {
  start: number;
  end: number;
}

export interface BlobContent {
  /** A synced file, of which the first `size` bytes are the blob, or the bytes themselves. */
  from: { path: string } | { bytes: Uint8Array };
  size: number;
  /** SHA-256 of those bytes, in hex. */
  hash: string;
  mime: string;
}

export interface StoredObject {
  key: string;
  size: number;
  modifiedAt: Date;
}

/** Files or S3. Only a true not-found is reported as null: a refusal or a timeout throws. */
export interface BlobStore {
  readonly kind: "files" | "s3";
  /** Creates the folder or bucket if it is missing, and throws if the store cannot be reached. */
  prepare(): Promise<void>;
  /** Repeatable and atomic; replaces what is there. The bytes are durable when it resolves, and `from` is left alone. */
  put(key: string, content: BlobContent): Promise<void>;
  get(key: string, range?: ByteRange): Promise<Readable | null>;
  /** Removes every version of the object. A missing object is no error. */
  remove(key: string): Promise<void>;
  list(prefix: string): AsyncIterable<StoredObject>;
  /** Removes half-written objects under the prefix that were begun before the given time. Returns how many. */
  abortStaleWrites(prefix: string, before: Date, dryRun: boolean): Promise<number>;
  close(): Promise<void>;
}
