import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdir } from "node:fs/promises";
import { connect } from "node:net";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { describeShapes } from "../support/shared-services.ts";
import { until } from "../support/until.ts";

const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
const noise = (size) => Buffer.concat([Buffer.from([0, 1, 2, 3, 4, 5, 6, 7]), randomBytes(size - 8)]);
const NOTE = "# Keeping apples\n\nApples keep best in a cool, dark room. Wrap each one, and check them every week.\n";

describeShapes("uploads", (shape) => {
  let larder = null;
  beforeAll(async () => {
    larder = await startLarder({
      shape,
      env: { LARDER_MAX_RAW: "12MB", LARDER_SAMPLE: "1MB", LARDER_MAX_DOWNLOAD: "14MB" },
    });
  });
  afterAll(() => larder.stop());
  const spooled = () => readdir(larder.context.spool.folder);

  test("a file ends ready, with its text, its title and the same bytes", async () => {
    const answer = await larder.upload(NOTE, "apples.md");
    expect(answer).toMatchObject({ content_hash: sha256(NOTE), raw_store_mode: "full", deduplicated: false });
    await larder.idle();
    expect(await larder.item(answer.item_id)).toMatchObject({
      stage: "ready",
      status: "pending",
      original_filename: "apples.md",
      source: { storage_status: "uploaded", mime: "text/markdown" },
      run: { status: "completed", interpretation_config: { extractor_type: "rule_based" } },
      fields: { title: "Keeping apples" },
    });
    expect(await larder.text(`/items/${answer.item_id}/file`)).toBe(NOTE);
    expect(await larder.text(`/items/${answer.item_id}/text`)).toContain("cool, dark room");
    expect(await spooled()).toEqual([]);
  });

  test("the same bytes sent many times at once are one source, one run and many items", async () => {
    const before = (await larder.get("/status")).usage;
    const content = "Quince paste sets firm after a night on the shelf.";
    const answers = await Promise.all(Array.from({ length: 8 }, (_, n) => larder.upload(content, `${n}.txt`)));
    await larder.idle();
    const items = await Promise.all(answers.map(({ item_id }) => larder.item(item_id)));
    expect(answers.filter((answer) => !answer.deduplicated)).toHaveLength(1);
    expect(new Set(items.map((item) => `${item.stage} ${item.source.id} ${item.run.id}`)).size).toBe(1);
    expect(items.filter((item) => item.duplicate_of === null)).toHaveLength(1);
    expect((await larder.get("/status")).usage).toMatchObject({
      storage_bytes: before.storage_bytes + content.length,
      runs_this_month: before.runs_this_month + 1,
    });
  });

  test("with reuse, the same bytes under the same name are one item, whose review stands", async () => {
    const send = (name, content = "Medlars soften after a frost.") => larder.upload(content, name, { reuse: true });
    const answers = await Promise.all([1, 2, 3].map(() => send("medlars.txt")));
    const [{ item_id }] = answers;
    expect(answers.map((answer) => [answer.item_id, answer.created]).sort()).toEqual(
      [false, false, true].map((created) => [item_id, created]),
    );
    await larder.untilStage(item_id, "ready");
    await larder.post(`/items/${item_id}/review`, { decision: "approve" });
    await send("medlars.txt");
    expect(await larder.untilStage(item_id, "ready")).toMatchObject({ status: "approved", has_update: false });
    const others = [await send("other.txt"), await send("medlars.txt", "Edited.")];
    await larder.delete(`/items/${item_id}`);
    expect([...others, await send("medlars.txt")].map(({ created }) => created)).toEqual([true, true, true]);
  });

  test("a form is read, with fields after its file", async () => {
    const form = new FormData();
    form.set("file", new Blob(["Plums, by the crate."]), "Pflaumen süß.txt");
    form.set("interpret", "false");
    const { item_id } = await larder.post("/uploads", form);
    expect(await larder.untilStage(item_id, "ready")).toMatchObject({
      original_filename: "Pflaumen süß.txt",
      run: null,
    });
  });

  test("a JSON file is kept as it was sent, not parsed as a request", async () => {
    const content = '{ "jars":  3 }';
    const { body } = await larder.request("POST", "/uploads", content, { "content-type": "application/json" });
    expect(await larder.text(`/items/${body.item_id}/file`)).toBe(content);
  });

  test.each([
    ['報告 "最終".txt', '報告 "最終".txt'],
    ["../../etc/list.txt", "list.txt"],
    ["two\r\nlines.txt", "two lines.txt"],
    [`${"長".repeat(100)}.txt`, `${"長".repeat(100)}.txt`],
  ])("the filename %j stays data", async (filename, offered) => {
    const { item_id } = await larder.upload(`Named ${filename}`, filename);
    const disposition = (await larder.request("GET", `/items/${item_id}/file`)).headers.get("content-disposition");
    const [, plain, encoded] = /^attachment; filename="([^"]*)"(?:; filename\*=UTF-8''(\S+))?$/.exec(disposition);
    expect(encoded ? decodeURIComponent(encoded) : plain).toBe(offered);
    expect((await larder.item(item_id)).original_filename).toBe(filename);
  });

  test("a large file comes back whole and by ranges", async () => {
    const bytes = noise(11 * 2 ** 20);
    const item = await larder.ingestFile(bytes, "large.bin");
    const path = `/items/${item.id}/file`;
    expect(sha256(await larder.bytes(path))).toBe(sha256(bytes));
    const part = await larder.request("GET", path, undefined, { range: "bytes=6000000-6000009" });
    expect([part.status, part.headers.get("content-range")]).toEqual([206, `bytes 6000000-6000009/${bytes.length}`]);
    expect(part.bytes).toEqual(bytes.subarray(6_000_000, 6_000_010));
    expect((await larder.request("GET", path, undefined, { range: "bytes=-4" })).bytes).toEqual(bytes.subarray(-4));
    expect((await larder.request("GET", path, undefined, { range: `bytes=${bytes.length}-` })).status).toBe(416);
  });

  test("a client that has the bytes is answered 304, and one that has others gets them", async () => {
    const { id, run, capture } = await larder.ingestFile(`${NOTE}Quinces keep longer.\n`);
    await larder.put(`/items/${id}/artifacts/label`, Buffer.from("Best before spring."));
    const paths = ["file", "text", "artifacts/label"].map((part) => `/items/${id}/${part}`);
    for (const path of [...paths, `/captures/${capture.id}/text`, `/runs/${run.id}/artifacts/text`]) {
      const { headers, bytes } = await larder.request("GET", path);
      const etag = headers.get("etag");
      for (const held of [etag, `"other", W/${etag}`, "*"]) {
        const again = await larder.request("GET", path, undefined, { "if-none-match": held, range: "bytes=0-1" });
        expect([again.status, again.text, again.headers.get("etag")], path).toEqual([304, "", `"${sha256(bytes)}"`]);
      }
      expect((await larder.request("GET", path, undefined, { "if-none-match": '"other"' })).bytes).toEqual(bytes);
    }
    await larder.delete(`/items/${id}`);
    expect((await larder.request("GET", paths[0], undefined, { "if-none-match": "*" })).status).toBe(404);
  });

  test("oversize files that start alike are two sources, and a sample is never passed off as the file", async () => {
    const start = noise(2 ** 20);
    const files = [0, 1].map(() => Buffer.concat([start, randomBytes(12 * 2 ** 20)]));
    const [first, second] = [await larder.ingestFile(files[0], "a.bin"), await larder.ingestFile(files[1], "b.bin")];
    expect(first).toMatchObject({
      stage: "ready",
      source: { content_hash: sha256(files[0]), raw_store_mode: "partial", oversize_bytes: files[0].length },
    });
    expect(second.source.content_hash).toBe(sha256(files[1]));
    expect((await larder.request("GET", `/items/${first.id}/file`)).body.code).toBe("SAMPLE_ONLY");
    expect(sha256(await larder.bytes(`/items/${second.id}/file?sample=true`))).toBe(sha256(start));
    expect(await spooled()).toEqual([]);
  });

  test("mode none keeps only the hash and the size", async () => {
    const bytes = noise(13 * 2 ** 20);
    const answer = await larder.upload(bytes, "c.bin", { oversize: "none" });
    expect(answer).toMatchObject({ content_hash: sha256(bytes), raw_store_mode: "none", kept_bytes: 0 });
    await larder.untilStage(answer.item_id, "ready");
    expect((await larder.request("GET", `/items/${answer.item_id}/file`)).body.code).toBe("NOT_KEPT");
  });

  test("an empty file, a file past the limit and one that breaks off are refused, and leave nothing", async () => {
    await larder.idle();
    const before = (await larder.get("/status")).items;
    expect((await larder.request("POST", "/uploads", "")).body.code).toBe("EMPTY_BODY");
    expect((await larder.request("POST", "/uploads", Buffer.alloc(15 * 2 ** 20))).body.code).toBe("TOO_LARGE");
    const cutForm = '--x\r\ncontent-disposition: form-data; name="file"; filename="a.txt"\r\n\r\nOnly the first half';
    const cut = await larder.request("POST", "/uploads", cutForm, {
      "content-type": "multipart/form-data; boundary=x",
    });
    expect(cut.body.detail).toMatch(/did not arrive whole/);

    const socket = connect(Number(new URL(larder.url).port), "127.0.0.1");
    await once(socket, "connect");
    socket.write(
      `POST /api/v1/uploads HTTP/1.1\r\nhost: x\r\nauthorization: Bearer ${larder.token}\r\ncontent-length: 100\r\n\r\nhalf`,
    );
    await until(async () => (await spooled()).length === 1);
    socket.destroy();
    await until(async () => (await spooled()).length === 0);
    expect((await larder.get("/status")).items).toEqual(before);
  });
});
