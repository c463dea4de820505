import { randomBytes, randomUUID } from "node:crypto";
import { mkdir, mkdtemp, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { S3 } from "@aws-sdk/client-s3";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { silenceAwsNodeWarning } from "../../shared/base/config/environment.ts";
import { openBlobStore } from "../../shared/platform/blobs/open-store.ts";
import { startFaultyProxy } from "../support/services/faulty-proxy.ts";
import { s3Environment, s3Installed } from "../support/services/s3.ts";
import { describeWith, sharedService } from "../support/shared-services.ts";
import { sha256, sizeOf } from "./support.ts";

const MB = 2 ** 20;
const FUTURE = new Date(Date.now() + 3_600_000);
const PAST = new Date(Date.now() - 3_600_000);
const inMemory = (bytes) => ({ from: { bytes }, size: bytes.length, hash: sha256(bytes), mime: "text/plain" });
const newKey = () => `raw/${randomUUID()}/ab/cd/object.bin`;
const read = async (store, key, range?) => buffer(await store.get(key, range));

let dir: string;
beforeAll(async () => {
  dir = await mkdtemp(join(tmpdir(), "larder-stores-"));
});
afterAll(() => rm(dir, { recursive: true, force: true }));

async function onDisk(bytes, size = bytes.length) {
  const path = join(dir, randomUUID());
  await writeFile(path, bytes);
  return { ...inMemory(bytes.subarray(0, size)), from: { path } };
}

async function keysUnder(store, prefix) {
  const keys = [];
  for await (const object of store.list(prefix)) keys.push(object.key);
  return keys.sort();
}

function behavesAsAStore(current) {
  test.each([0, 1, 5 * MB, 5 * MB + 1])("gives back exactly the %i bytes of a file", async (size) => {
    const [store, key, content] = [current(), newKey(), await onDisk(randomBytes(size))];
    await store.put(key, content);
    expect(sha256(await read(store, key))).toBe(content.hash);
    expect(sha256(await readFile(content.from.path))).toBe(content.hash);
  });

  test("stores only the start of a file when asked, and reads ranges", async () => {
    const [store, key] = [current(), newKey()];
    await store.put(key, await onDisk(Buffer.from("0123456789"), 6));
    expect(String(await read(store, key))).toBe("012345");
    expect(String(await read(store, key, { start: 2, end: 4 }))).toBe("234");
  });

  test("a put can be repeated, and replaces damaged bytes", async () => {
    const [store, key, content] = [current(), newKey(), await onDisk(Buffer.from("right"))];
    await store.put(key, inMemory(Buffer.from("wrong")));
    await Promise.all([store.put(key, content), store.put(key, content)]);
    expect(String(await read(store, key))).toBe("right");
    expect(await store.abortStaleWrites(key, FUTURE, true)).toBe(0);
  });

  test.each([100, 6 * MB])("refuses %i bytes that do not match their hash, and leaves nothing", async (size) => {
    const [store, key, content] = [current(), newKey(), await onDisk(randomBytes(size))];
    for (const wrong of [{ hash: sha256("other") }, { size: size + 1 }]) {
      await expect(store.put(key, { ...content, ...wrong })).rejects.toMatchObject({ code: "HASH_MISMATCH" });
    }
    expect(await sizeOf(store, key)).toBeNull();
    expect(await store.abortStaleWrites(key, FUTURE, true)).toBe(0);
  });

  test("removes one object and not its namesakes; a missing one is null and no error", async () => {
    const [store, key] = [current(), newKey()];
    await store.remove(key);
    for (const each of [key, `${key}2`]) await store.put(each, inMemory(Buffer.from("x")));
    await store.remove(key);
    expect(await store.get(key)).toBeNull();
    expect(await keysUnder(store, key.slice(0, 20))).toEqual([`${key}2`]);
  });
}

describe("the file store", () => {
  const open = (name = "data") => openBlobStore(parseConfig({ LARDER_DATA_DIR: join(dir, name) }));
  behavesAsAStore(open);

  test("links a whole spool file instead of copying it", async () => {
    const [key, content] = [newKey(), await onDisk(randomBytes(100))];
    await open().put(key, content);
    expect((await stat(join(dir, "data/blobs", key))).ino).toBe((await stat(content.from.path)).ino);
  });

  test("a write cut off by a crash is no object, and is swept once stale", async () => {
    const [store, key] = [open(), newKey()];
    const half = join(dir, "data/blobs", `${key}~0123456789abcdef`);
    await mkdir(dirname(half), { recursive: true });
    await writeFile(half, "hal");
    expect([await store.get(key), await keysUnder(store, key)]).toEqual([null, []]);
    expect(await store.abortStaleWrites("raw/", PAST, false)).toBe(0);
    expect(await store.abortStaleWrites("raw/", FUTURE, false)).toBe(1);
    await expect(stat(half)).rejects.toThrow("ENOENT");
  });

  test("a vanished folder is an outage, not a missing object, and the message holds no key", async () => {
    const [store, key] = [open("unmounted"), newKey()];
    await store.put(key, inMemory(Buffer.from("x")));
    await rename(join(dir, "unmounted"), join(dir, "elsewhere"));
    for (const attempt of [() => store.get(key), () => store.remove(key)]) {
      await expect(attempt()).rejects.toMatchObject({
        code: "STORE_UNAVAILABLE",
        message: expect.not.stringContaining("raw/"),
      });
    }
  });

  test("no key leads out of the folder", () => {
    expect(() => open().get("raw/../../secret")).toThrow("inside the store");
  });
});

describeWith({ radosgw: s3Installed() }, "the S3 store", () => {
  let [server, proxy, sdk, store, Bucket] = [];
  const open = (extra = {}) =>
    openBlobStore(parseConfig({ ...s3Environment({ ...server, endpoint: proxy.url }, Bucket), ...extra }));
  beforeAll(async () => {
    server = await sharedService("s3");
    proxy = await startFaultyProxy(server.endpoint);
    const { endpoint, accessKeyId, secretAccessKey } = server;
    const credentials = { accessKeyId, secretAccessKey };
    silenceAwsNodeWarning();
    sdk = new S3({ endpoint, credentials, region: "us-east-1", forcePathStyle: true });
    Bucket = `test-${randomUUID()}`;
    store = open();
  });
  afterEach(() => proxy.heal());
  afterAll(async () => {
    await store.close();
    sdk.destroy();
    await proxy.stop();
  });
  behavesAsAStore(() => store);

  test("creates a missing bucket, private, even when several start at once", async () => {
    const [name, key] = [`test-${randomUUID()}`, newKey()];
    const stores = [1, 2, 3].map(() => open({ S3_BUCKET: name }));
    await Promise.all(stores.map((each) => each.put(key, inMemory(Buffer.from("x")))));
    expect((await fetch(`${server.endpoint}/${name}/${key}`)).status).toBe(403);
  });

  test("sends parts above 5 MB, each with Content-MD5 and none of the SDK's newer checksums", async () => {
    const key = newKey();
    await store.put(key, await onDisk(randomBytes(11 * MB)));
    const puts = proxy.requests.filter(({ method, url }) => method === "PUT" && url.includes(key));
    expect(puts.map(({ headers }) => Number(headers["content-length"]))).toEqual([5 * MB, 5 * MB, MB]);
    for (const { headers } of puts) {
      expect(headers).toHaveProperty("content-md5");
      expect(Object.keys(headers).join()).not.toMatch(/x-amz-(sdk-)?checksum|x-amz-trailer/);
    }
  });

  test.each([100, 6 * MB])("a put of %i bytes whose answer is lost fails, and can be repeated", async (size) => {
    const [key, content] = [newKey(), await onDisk(randomBytes(size))];
    proxy.fail("drop-after-write", ({ method, url }) => size < MB || (method === "POST" && url.includes("uploadId")));
    await expect(store.put(key, content)).rejects.toMatchObject({ code: "STORE_UNAVAILABLE" });
    proxy.heal();
    await store.put(key, content);
    expect(sha256(await read(store, key))).toBe(content.hash);
  });

  test("a read or a listing that meets a passing 500 is sent again", async () => {
    const key = newKey();
    await store.put(key, inMemory(Buffer.from("x")));
    let requests = 0;
    proxy.fail({ status: 500, code: "InternalError" }, () => ++requests % 2 === 1);
    expect([String(await read(store, key)), await keysUnder(store, key), requests]).toEqual(["x", [key], 4]);
  });

  test("leaves retrying a write to the queues", async () => {
    const key = newKey();
    proxy.fail({ status: 503, code: "SlowDown" });
    await expect(store.put(key, inMemory(Buffer.from("x")))).rejects.toThrow("SlowDown");
    expect(proxy.requests.filter(({ url }) => url.includes(key))).toHaveLength(1);
  });

  test.each([
    [{ status: 403, code: "AccessDenied" }, "AccessDenied"],
    [{ status: 404, code: "NoSuchBucket" }, "S3_BUCKET"],
    ["refuse", "ECONNRESET"],
  ])("%j is not taken for a missing object", async (fault, cause) => {
    proxy.fail(fault);
    await expect(store.get(newKey())).rejects.toThrow(cause);
    await expect(store.remove(newKey())).rejects.toThrow(cause);
  });

  test("a silent server, or a body that stops half-way, is an error", async () => {
    const [hasty, key] = [open({ LARDER_S3_TIMEOUT: "300ms" }), newKey()];
    await store.put(key, inMemory(randomBytes(1000)));
    await expect.poll(() => sizeOf(hasty, key), { timeout: 30_000 }).toBe(1000);
    proxy.fail("stall");
    await expect(sizeOf(hasty, key)).rejects.toThrow("TimeoutError");
    for (const fault of ["stall-body", "cut-body"]) {
      proxy.fail(fault);
      await expect(read(hasty, key)).rejects.toThrow();
    }
  });

  test("an abandoned download gives up its connection", async () => {
    const [patient, key] = [open({ LARDER_S3_TIMEOUT: "1h" }), newKey()];
    await store.put(key, inMemory(randomBytes(1000)));
    proxy.fail("stall-body");
    const bodies = await Promise.all([1, 2, 3].map(() => patient.get(key)));
    expect(proxy.inFlight()).toBe(3);
    for (const body of bodies) body.destroy();
    await expect.poll(proxy.inFlight, { timeout: 30_000 }).toBe(0);
  });

  test("lists past 1,000 keys", async () => {
    const prefix = `raw/${randomUUID()}/`;
    const keys = Array.from({ length: 1003 }, (_, index) => `${prefix}${index}`);
    const direct = open({ S3_ENDPOINT: server.endpoint });
    for (let from = 0; from < keys.length; from += 25) {
      await Promise.all(keys.slice(from, from + 25).map((key) => direct.put(key, inMemory(Buffer.from("x")))));
    }
    expect(await keysUnder(store, prefix)).toEqual(keys.sort());
  });

  test("aborts abandoned multipart uploads, only stale ones and only under the prefix", async () => {
    const [key, foreign] = [newKey(), "backups/large.tar"];
    for (const Key of [key, foreign]) {
      const { UploadId } = await sdk.createMultipartUpload({ Bucket, Key });
      await sdk.uploadPart({ Bucket, Key, UploadId, PartNumber: 1, Body: "The first part." });
    }
    expect(await store.abortStaleWrites(key, PAST, false)).toBe(0);
    expect(await store.abortStaleWrites(key, FUTURE, true)).toBe(1);
    await store.abortStaleWrites("raw/", FUTURE, false);
    expect((await sdk.listMultipartUploads({ Bucket })).Uploads.map(({ Key }) => Key)).toEqual([foreign]);
  });

  test("removes every version in a versioned bucket, or says that some remain", async () => {
    const [name, key] = [`test-${randomUUID()}`, newKey()];
    const versioned = open({ S3_BUCKET: name });
    await versioned.put(key, inMemory(Buffer.from("before versioning")));
    await sdk.putBucketVersioning({ Bucket: name, VersioningConfiguration: { Status: "Enabled" } });
    for (const text of ["one", "two"]) await versioned.put(key, inMemory(Buffer.from(text)));
    for (const denied of ["versions", "versionId"]) {
      proxy.fail({ status: 403, code: "AccessDenied" }, ({ url }) => url.includes(denied));
      await expect(versioned.remove(key)).rejects.toMatchObject({ code: "VERSIONS_REMAIN" });
    }
    proxy.heal();
    await versioned.remove(key);
    const left = await sdk.listObjectVersions({ Bucket: name });
    expect([left.Versions, left.DeleteMarkers]).toEqual([undefined, undefined]);
  });

  test("deletes on a server that knows nothing of versions", async () => {
    const key = newKey();
    await store.put(key, inMemory(Buffer.from("x")));
    proxy.fail({ status: 501, code: "NotImplemented" }, ({ url }) => url.includes("versions"));
    await store.remove(key);
    expect(await sizeOf(store, key)).toBeNull();
  });
});
