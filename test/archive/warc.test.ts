import { execFile, spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { WARCParser } from "warcio";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import { readPayload } from "../../shared/custody/warc/payload.ts";
import { readRecords } from "../../shared/custody/warc/read-records.ts";
import { collect } from "../../shared/net/http/body.ts";
import { download, expectHealthy, review, sha256, takeDown, uniqueText } from "../custody/support.ts";
import { startLarder } from "../support/larder.ts";
import { runLarder } from "../support/processes.ts";
import { describeWith, scratchFolder } from "../support/shared-services.ts";
import { answer, startSite } from "../support/site.ts";
import { HTML, importInto, page, refusalOf } from "./support.ts";

let larder: Awaited<ReturnType<typeof startLarder>>;
let site: Awaited<ReturnType<typeof startSite>>;
let client: typeof larder;

beforeAll(async () => {
  site = await startSite();
  larder = await startLarder({ env: { LARDER_MAX_RAW: "256KB" } });
});
afterAll(async () => {
  await larder.stop();
  await site.close();
});
beforeEach(async () => {
  client = await larder.newTenant();
});

const bytesOf = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const http = (body, ...headers) => bytesOf(["HTTP/1.1 200 OK", ...headers, "", ""].join("\r\n"), body);
const chunked = (bytes) => bytesOf(`${bytes.length.toString(16)};x=y\r\n`, bytes, "\r\n0\r\nTrailer: 1\r\n\r\n");

function record(url, block, fields = {}) {
  const header = {
    "WARC-Type": "response",
    "WARC-Record-ID": `<urn:uuid:${randomUUID()}>`,
    "WARC-Date": "2021-03-04T05:06:07Z",
    "WARC-Target-URI": url,
    "Content-Length": block.length,
    ...fields,
  };
  const lines = Object.entries(header).map(([name, value]) => `${name}: ${value}\r\n`);
  return bytesOf("WARC/1.0\r\n", ...lines, "\r\n", block, "\r\n\r\n");
}

async function filesByUrl(of = client) {
  await of.idle();
  const items = await of.all("/items");
  const files = items.map(async (item) => [item.url ?? item.original_filename, (await download(of, item.id)).text]);
  return Object.fromEntries(await Promise.all(files));
}

describe("a WARC that Larder writes", () => {
  test("is read by warcio, and by Larder, with every capture's exact bytes", async () => {
    const target = site.serve("/figs", page("Feigen für Ölmühlen"), { ...HTML, etag: '"v1"' });
    const moved = site.serve("/old-figs", answer(301, { location: target }));
    const [item] = await client.ingest([moved]);
    await client.post(`/items/${item.id}/refetch`);
    const note = uniqueText();
    await client.ingestFile(note, "a+b & über.txt");
    await client.delete(`/items/${(await client.ingestFile(uniqueText())).id}`);

    for (const gzip of [true, false]) {
      const warc = await client.bytes(`/export/warc?gzip=${gzip}`);
      const read = [];
      for await (const each of new WARCParser([warc])) {
        const body = Buffer.from(await each.readFully(true)).toString();
        read.push([each.warcType, each.warcTargetURI, each.httpHeaders?.headers.get("etag"), body]);
        if (each.warcType === "response") expect(each.warcPayloadDigest).toBe(`sha256:${sha256(body)}`);
      }
      expect(read.slice(1)).toEqual([
        ["response", target, '"v1"', page("Feigen für Ölmühlen")],
        ["revisit", target, '"v1"', ""],
        ["resource", expect.stringMatching(/^file:/), undefined, note],
      ]);
      const other = await larder.newTenant();
      expect((await importInto(other, warc)).added).toEqual({ items: 2, captures: 3 });
      expect(await filesByUrl(other)).toEqual(await filesByUrl());
      expect((await importInto(client, warc)).added).toEqual({});
    }
  });
});

describeWith({ wget: spawnSync("wget", ["--version"]).status === 0 }, "a WARC that wget wrote", () => {
  test("imports with its chunks, compression and revisits, and nothing is fetched", async () => {
    const cwd = await scratchFolder();
    const pages = {
      [site.serve("/plain", page("Plain"), HTML)]: page("Plain"),
      [site.serve("/zipped", gzipSync(page("Zipped")), { ...HTML, "content-encoding": "gzip" })]: page("Zipped"),
      [site.serve("/chunks", (_request, response) => {
        response.writeHead(200, HTML).write(page("Chunks").slice(0, 99));
        response.end(page("Chunks").slice(99));
      })]: page("Chunks"),
    };
    const urls = [
      ...Object.keys(pages),
      site.url("/missing"),
      site.serve("/moved", answer(302, { location: "/plain" })),
    ];
    const wget = (...flags) =>
      promisify(execFile)("wget", ["-q", "--no-config", "--no-proxy", "-O", "out", ...flags, ...urls], { cwd }).catch(
        (error) => expect(error.code, "the exit status for a 404").toBe(8),
      );
    await wget("--warc-file=first", "--warc-cdx");
    await wget("--warc-file=second", "--warc-dedup=first.cdx", "--no-warc-compression");
    const [first, second] = [await readFile(join(cwd, "first.warc.gz")), await readFile(join(cwd, "second.warc"))];
    expect(String(second)).toMatch(/WARC-Type: revisit/);
    const requests = site.requests.length;

    expect((await importInto(client, second)).problems[0].code).toBe("ORIGINAL_MISSING");
    const env = { LARDER_URL: client.url, LARDER_TOKEN: client.token };
    const imported = await runLarder(["import", "-", "--wait", "--json"], { cwd, env, stdin: first });
    expect(JSON.parse(imported.stdout)).toMatchObject({ skipped: { status_404: 1, status_302: 1 }, problems: [] });
    expect(await importInto(client, second)).toMatchObject({ added: { captures: 4 }, problems: [] });
    expect(await filesByUrl()).toEqual(pages);
    const titles = (await client.all("/items")).map(({ fields }) => fields.title);
    expect(titles.sort()).toEqual(["Chunks", "Plain", "Zipped"]);
    expect((await importInto(client, first)).added).toEqual({});
    expect(site.requests).toHaveLength(requests);
    await expectHealthy(client);
  });
});

describe("importing a WARC", () => {
  const url = (name) => site.url(`/${name}`);

  test("decodes bodies as crawlers store them, and a damaged or blocked record costs only itself", async () => {
    await takeDown(client, { url: url("blocked") });
    const report = await importInto(
      client,
      bytesOf(
        record(url("both"), http(chunked(gzipSync("both")), "Transfer-Encoding: chunked", "Content-Encoding: gzip")),
        record(url("brotli"), http(brotliCompressSync("brotli"), "content-encoding:br")),
        record(url("digest"), http("rot"), { "WARC-Block-Digest": `sha256:${sha256("other")}` }),
        record(url("undone"), http("undone", "Transfer-Encoding: chunked", "Content-Encoding: gzip")),
        record(url("short"), http("short", "Content-Length: 99")),
        record(url("torn"), http(gzipSync(uniqueText("long")).subarray(0, 40), "Content-Encoding: gzip")),
        record(url("not-brotli"), http("x".repeat(200_000), "Content-Encoding: br")),
        record(url("continued"), bytesOf("HTTP/1.1 100 Continue\r\n\r\n", http("continued"))),
        record(url("cut"), http("cut"), { "WARC-Truncated": "length" }),
        record(url("blocked"), http("blocked")),
        record("dns:example.com", Buffer.from("127.0.0.1")),
        record(url("resource"), Buffer.from("resource"), { "WARC-Type": "resource" }),
      ),
    );
    expect(report.skipped).toEqual({ truncated: 1, blocked: 1, not_a_web_address: 1 });
    expect(report.problems.map(({ message }) => message.split(" ")[1])).toEqual(["3", "5", "6", "7"]);
    const names = ["both", "brotli", "undone", "continued", "resource"];
    expect(await filesByUrl()).toEqual(Object.fromEntries(names.map((name) => [url(name), name])));
  });

  test("shows the newest capture of a URL, in whatever order the crawls come", async () => {
    for (const year of ["2021", "2023", "2022"]) {
      await importInto(
        client,
        record(url("page"), http(`Crop of ${year}`), { "WARC-Date": `${year}-01-01T00:00:00Z` }),
      );
    }
    expect(await filesByUrl()).toEqual({ [url("page")]: "Crop of 2023" });
    const captures = await client.all(`/items/${(await client.all("/items"))[0].id}/captures`);
    expect(captures.map(({ fetched_at }) => fetched_at.slice(0, 4))).toEqual(["2023", "2022", "2021"]);
    await expectHealthy(client);
  });

  test("keeps the records before a cut, none of the one that was cut, and resumes", async () => {
    const whole = bytesOf(record(url("one"), http("one")), record(url("two"), http("two and more")));
    const refusal = await refusalOf(client, whole.subarray(0, -10));
    expect(refusal).toMatchObject({ code: "INVALID_WARC", detail: expect.stringContaining("Record 2") });
    expect(await filesByUrl()).toEqual({ [url("one")]: "one" });
    expect(await importInto(client, whole)).toMatchObject({ added: { items: 1 }, skipped: { already_present: 1 } });
  });

  test("keeps nothing of a record whose length is wrong, so that a good copy still imports", async () => {
    const good = bytesOf(record(url("one"), http("one\r\ntwo\r\nthree")), record(url("two"), http("two")));
    for (const edited of [String(good).replaceAll("\r\n", "\n"), String(good).replace("three", "three and more")]) {
      expect((await refusalOf(client, edited)).detail).toMatch(/Record 1 .* Content-Length/);
    }
    await importInto(client, bytesOf("\ufeff", good, "  \n"));
    expect(await filesByUrl()).toEqual({ [url("one")]: "one\r\ntwo\r\nthree", [url("two")]: "two" });
  });

  test("refuses a body that swells past the expansion limit", async () => {
    const bomb = record(url("bomb"), http(gzipSync(Buffer.alloc(32 * 2 ** 20)), "Content-Encoding: gzip"));
    expect((await refusalOf(client, bomb)).code).toBe("IMPORT_TOO_LARGE");
  });

  const sample = bytesOf(
    record(
      "http://example.com/a",
      http(chunked(gzipSync("first")), "Transfer-Encoding: chunked", "Content-Encoding: gzip"),
    ),
    record("http://example.com/b", http("second", "Content-Length: 6", "X-Folded: a", " b")),
  );
  async function bodiesIn(bytes, pieceSize) {
    async function* pieces() {
      for (let at = 0; at < bytes.length; at += pieceSize) yield bytes.subarray(at, at + pieceSize);
    }
    const bodies = [];
    for await (const each of readRecords(pieces())) bodies.push(String(await collect((await readPayload(each)).body)));
    return bodies;
  }

  test("reads the same however the bytes are split, and meets any damage with an error that names it", async () => {
    for (const size of [1, 2, 7, 100]) expect(await bodiesIn(sample, size)).toEqual(["first", "second"]);
    const edit = fc.tuple(fc.nat(sample.length), fc.nat(8), fc.uint8Array({ maxLength: 8 }));
    await fc.assert(
      fc.asyncProperty(
        fc.array(edit, { minLength: 1, maxLength: 3 }),
        fc.integer({ min: 5, max: 600 }),
        async (edits, size) => {
          let bytes = sample;
          for (const [at, length, put] of edits)
            bytes = bytesOf(bytes.subarray(0, at), put, bytes.subarray(at + length));
          await bodiesIn(bytes, size).catch((error) => expect(error).toBeInstanceOf(LarderError));
        },
      ),
      { seed: 7, numRuns: Number(process.env.FUZZ_RUNS ?? 500) },
    );
  });
});

describe("reviewed items", () => {
  test("export as JSON Lines in the version that was approved", async () => {
    const [item] = await client.ingest([site.serve("/pears", page("Pears"), HTML)]);
    await review(client, item.id, "approve");
    site.serve("/pears", page("Perry"), HTML);
    await client.post(`/items/${item.id}/refetch`);
    await client.ingestFile(uniqueText());
    const lines = (await client.text("/export/items?text=true")).trimEnd().split("\n");
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([
      { id: item.id, has_update: true, fields: { title: "Pears" }, text: expect.stringContaining("Keep the Pears") },
    ]);
    expect((await client.text("/export/items?status=pending,approved")).trimEnd().split("\n")).toHaveLength(2);
  });

  test("export as CSV whose cells stay text", async () => {
    const formulas = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "＝1"];
    const prose = ['Jam, "Gelée"\nand 果酱', "a;=1"];
    for (const value of [...formulas, ...prose, "\x1b[2Jclear"]) {
      const { item_id } = await client.upload("The same note.");
      await client.untilStage(item_id, "ready");
      await client.post(`/entities/${item_id}/corrections`, { field: "title", value });
      await review(client, item_id, "approve");
    }
    const cwd = await scratchFolder();
    await runLarder(["export", "Reviewed.CSV"], { cwd, env: { LARDER_URL: client.url, LARDER_TOKEN: client.token } });
    const rows = parse(await readFile(join(cwd, "Reviewed.CSV")), { bom: true, columns: true });
    expect(rows.map(({ title }) => title)).toEqual([...formulas.map((each) => `'${each}`), ...prose, "\ufffd[2Jclear"]);
  });
});
