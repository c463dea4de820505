import type { Readable } from "node:stream";
import type { GetObjectCommandOutput, S3 } from "@aws-sdk/client-s3";
import { connectS3, ensureBucket, readWithRetries, type S3Settings } from "./s3-client.ts";
import { abortUploads, removeAllVersions } from "./s3-remove.ts";
import type { S3Object } from "./s3-upload.ts";
import { upload } from "./s3-upload.ts";
import type { BlobContent, BlobStore, ByteRange, StoredObject } from "./store.ts";
import { failureName, storeFailure } from "./store-failure.ts";

export class S3Store implements BlobStore {
  readonly kind = "s3";
  readonly #bucket: string;
  readonly #prefix: string;
  readonly #settings: S3Settings;
  #client: Promise<S3> | undefined;
  #preparing: Promise<void> | undefined;
  #prepared = false;

  constructor(bucket: string, settings: S3Settings) {
    this.#bucket = bucket;
    this.#prefix = settings.s3Prefix ?? "";
    this.#settings = settings;
  }

  prepare(): Promise<void> {
    this.#preparing ??= this.#connect()
      .then((s3) => ensureBucket(s3, this.#bucket))
      .then(() => {
        this.#prepared = true;
      })
      .catch((error: unknown) => Promise.reject(storeFailure("open its bucket", error)))
      .finally(() => {
        this.#preparing = undefined;
      });
    return this.#preparing;
  }

  put(key: string, content: BlobContent): Promise<void> {
    return this.#attempt("write", (s3) => upload(s3, this.#object(key), content));
  }

  /** The stream is the response itself, so destroying it frees the connection. */
  get(key: string, range?: ByteRange): Promise<Readable | null> {
    return this.#attempt("read", async (s3) => {
      const answer = await this.#getObject(s3, key, range);
      if (!answer) return null;
      const body = bodyOf(answer);
      if (range && range.start > 0 && !answer.ContentRange) {
        body.destroy();
        throw Object.assign(new Error("The server sent the whole object for a range."), { name: "RangeIgnored" });
      }
      return body;
    });
  }

  remove(key: string): Promise<void> {
    return this.#attempt("delete", (s3) => removeAllVersions(s3, this.#object(key)));
  }

  async *list(prefix: string): AsyncGenerator<StoredObject> {
    let token: string | undefined;
    do {
      const request = { Bucket: this.#bucket, Prefix: this.#prefix + prefix, ContinuationToken: token };
      const page = await this.#attempt("list", (s3) => readWithRetries(() => s3.listObjectsV2(request)));
      for (const { Key, Size, LastModified } of page.Contents ?? []) {
        if (Key) yield { key: Key.slice(this.#prefix.length), size: Size ?? 0, modifiedAt: LastModified ?? new Date() };
      }
      token = page.NextContinuationToken;
      if (page.IsTruncated && !token) throw storeFailure("list", { code: "ListingCutShort" });
    } while (token);
  }

  abortStaleWrites(prefix: string, before: Date, dryRun: boolean): Promise<number> {
    return this.#attempt("delete", (s3) =>
      abortUploads(s3, { Bucket: this.#bucket, Prefix: this.#prefix + prefix }, before, dryRun),
    );
  }

  async close(): Promise<void> {
    (await this.#client?.catch(() => undefined))?.destroy();
  }

  #object(key: string): S3Object {
    return { Bucket: this.#bucket, Key: this.#prefix + key };
  }

  async #getObject(s3: S3, key: string, range: ByteRange | undefined): Promise<GetObjectCommandOutput | null> {
    const Range = range && `bytes=${range.start}-${range.end}`;
    try {
      return await readWithRetries(() => s3.getObject({ ...this.#object(key), Range }));
    } catch (error) {
      // A 404 for the bucket, or from a proxy, says nothing about the object.
      if (failureName(error) === "NoSuchKey") return null;
      throw error;
    }
  }

  async #attempt<T>(action: string, work: (s3: S3) => Promise<T>): Promise<T> {
    if (!this.#prepared) await this.prepare();
    try {
      return await work(await this.#connect());
    } catch (error) {
      throw storeFailure(action, error);
    }
  }

  #connect(): Promise<S3> {
    this.#client ??= connectS3(this.#settings);
    return this.#client;
  }
}

/** On Node the SDK's body is always the HTTP response stream. */
function bodyOf(answer: GetObjectCommandOutput): Readable {
  return answer.Body as Readable;
}
