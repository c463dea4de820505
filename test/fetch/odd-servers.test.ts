import { X509Certificate } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { type Environment, parseConfig } from "../../shared/base/config/config.ts";
import { createHttpClient, type HttpRequest } from "../../shared/net/http/client.ts";
import { filenameIn } from "../../workers/fetch/filename.ts";
import { scratchFolder } from "../support/shared-services.ts";
import { answer } from "../support/site.ts";
import { makeCertificate } from "./certificate.ts";
import { openRawSite, openSite } from "./support.ts";

function clientWith(env: Environment = {}) {
  const config = parseConfig({ LARDER_ONLY_HOSTS: "127.*", LARDER_ALLOW_PRIVATE: "127.0.0.1", ...env });
  const client = createHttpClient(config, async () => [{ address: "127.0.0.1", family: 4 }]);
  onTestFinished(() => client.close());
  return (url: string, options: HttpRequest = {}) =>
    client.request(url, options, async (response) => ({ ...response, text: String(await response.bytes()) }));
}

describe("sloppy headers", () => {
  const head = (...lines: string[]) => ["HTTP/1.1 200 OK", "Content-Type: text/plain", ...lines, "", ""].join("\r\n");
  const zipped = gzipSync("hello").toString("latin1");

  test.each([
    ["bare line feeds", "HTTP/1.1 200 OK\nContent-Type: text/plain\nContent-Length: 5\n\nhello"],
    ["a control character", `${head("Set-Cookie: a=b\x01c", "Content-Length: 5")}hello`],
    ["a space before the colon", `${head("Content-Length : 5")}hello and more`],
    ["a space in a name, and a line with no colon", `${head("X Powered By: steam", "Warning in line 3")}hello`],
    ["a folded line", `${head("Link: <a>,\n\t<b>", "Content-Length: 5")}hello`],
    ["one length twice", `${head("Content-Length: 5", "Content-Length: 5, 5")}hello`],
    ["chunks and their length", `${head("Content-Length: 5", "Transfer-Encoding: chunked")}5\r\nhello\r\n0\r\n\r\n`],
    ["early hints and compression", `HTTP/1.1 103\n\n${head("Content-Encoding: gzip", "A\x00: b")}${zipped}`],
  ])("are read: %s", async (_name, bytes) => {
    const site = await openRawSite(() => bytes);
    expect(await clientWith()(site.url("/"))).toMatchObject({
      text: "hello",
      headers: { "content-type": "text/plain" },
    });
  });

  test.each([
    ["two lengths", `${head("Content-Length: 5", "Content-Length: 3")}hello`, "BAD_RESPONSE"],
    [
      "chunks and another length",
      `${head("Content-Length: 3", "Transfer-Encoding: chunked")}5\r\nhello\r\n0\r\n\r\n`,
      "BAD_RESPONSE",
    ],
    ["no HTTP", "SSH-2.0\r\n\r\n", "BAD_RESPONSE"],
    ["a short body", `${head("Content-Length : 9")}hello`, "TRUNCATED"],
  ])("are refused: %s", async (_name, bytes, code) => {
    const site = await openRawSite(() => bytes);
    await expect(clientWith()(site.url("/"))).rejects.toMatchObject({ code });
  });

  test("cost one more request, once, in a turn of its own, and keep their redirects and cookies", async () => {
    const site = await openRawSite((path) =>
      path === "/old" ? "HTTP/1.1 302 Found\nLocation: /new\nSet-Cookie: a=b\n\n" : "HTTP/1.1 200 OK\n\nhello",
    );
    let turns = 0;
    const { text } = await clientWith()(site.url("/old"), { beforeHop: async () => ({ leave: () => void turns++ }) });
    expect([text, turns, site.requests.length]).toEqual(["hello", 3, 3]);
    expect(site.requests[2]).toMatch(/cookie: a=b\r\n.*connection: close/is);
  });
});

describe("a chain that lacks its intermediate certificate", () => {
  async function setUp({ trusted = true, host = "127.0.0.1", daysLeft = 1 } = {}) {
    const authority = await openSite({}, { host });
    const publish = (name: string, { cert }: { cert: string }) => authority.serve(name, new X509Certificate(cert).raw);
    const root = makeCertificate({ isAuthority: true });
    const upper = makeCertificate({ isAuthority: true, issuer: root, issuerUrl: publish("/root.der", root) });
    const lower = makeCertificate({
      isAuthority: true,
      issuer: upper,
      issuerUrl: authority.serve("/upper.pem", upper.cert),
    });
    const tls = makeCertificate({ daysLeft, issuer: lower, issuerUrl: publish("/lower.der", lower) });
    const NODE_EXTRA_CA_CERTS = join(await scratchFolder(), "roots.pem");
    await writeFile(NODE_EXTRA_CA_CERTS, trusted ? root.cert : makeCertificate({ isAuthority: true }).cert);
    return { authority, site: await openSite({ "/": "hello" }, { tls }), get: clientWith({ NODE_EXTRA_CA_CERTS }) };
  }

  test("is completed once from the addresses in it", async () => {
    const { authority, site, get } = await setUp();
    for (const _ of [1, 2]) expect((await get(site.url("/"))).text).toBe("hello");
    expect(authority.requests.map(({ path }) => path)).toEqual(["/lower.der", "/upper.pem"]);
  });

  test.each([{ trusted: false }, { daysLeft: -1 }])("is still verified: %o", async (fault) => {
    const { site, get } = await setUp(fault);
    await expect(get(site.url("/"))).rejects.toMatchObject({ code: "TLS_FAILED" });
    expect(site.requests).toEqual([]);
  });

  test("is not completed from an address that the guard refuses", async () => {
    const { authority, site, get } = await setUp({ host: "127.0.0.2" });
    await expect(get(site.url("/"))).rejects.toMatchObject({ code: "TLS_FAILED" });
    expect(authority.requests).toEqual([]);
  });
});

describe("zstd", () => {
  const ZSTD = { "content-encoding": "zstd" };
  const frame = (window: string, blocks: string) => Buffer.from(`28b52ffd00${window}${blocks}`, "hex");
  /** Each is 128 KB of "a". */
  const repeats = (count: number) => `${"02001061".repeat(count - 1)}03001061`;

  test("is decoded, in any number of frames", async () => {
    const compressed = Buffer.from("28b52ffd608001bd0000805468652074696465207475726e732e200100da4c3597", "hex");
    const site = await openSite();
    const { text } = await clientWith()(site.serve("/", Buffer.concat([compressed, frame("58", repeats(2))]), ZSTD));
    expect(text).toBe("The tide turns. ".repeat(40) + "a".repeat(2 ** 18));
  });

  test.each([
    ["TRUNCATED", frame("58", "02001061")],
    ["TOO_LARGE", frame("58", repeats(100_000))],
    ["BAD_ENCODING", frame("a0", repeats(1))],
  ])("is refused as %s", async (code, bytes) => {
    const site = await openSite();
    await expect(clientWith()(site.serve("/", bytes, ZSTD), { maxBytes: 2 ** 20 })).rejects.toMatchObject({ code });
  });
});

test("an international host name is asked for in ASCII, also from a redirect that spells it in UTF-8", async () => {
  const site = await openSite({ "/b%C3%BCcher": "hello" });
  const { port } = new URL(site.origin);
  site.serve("/", answer(302, { location: Buffer.from(`http://straße.test:${port}/bücher`).toString("latin1") }));
  const { url } = await clientWith({ LARDER_ONLY_HOSTS: "bücher.test,straße.test" })(`http://BÜCHER.test:${port}/`);
  expect(url).toBe(`http://xn--strae-oqa.test:${port}/b%C3%BCcher`);
  expect(site.requests[0]?.headers.host).toBe(`xn--bcher-kva.test:${port}`);
});

test.each([
  ['attachment; filename="a; b.csv"', "a; b.csv"],
  ["attachment;filename=annual report.pdf; size=3", "annual report.pdf"],
  ["filename=a.pdf", "a.pdf"],
  ["attachment; filename*=UTF-8''%E2%82%AC.csv; filename=\"EUR.csv\"", "€.csv"],
  [`inline; filename="${Buffer.from("Отчёт.pdf").toString("latin1")}"`, "Отчёт.pdf"],
  ['attachment; filename="caf%C3%A9.pdf"', "café.pdf"],
  ['attachment; filename="caf\xe9.pdf"', "café.pdf"],
  ['attachment; filename="../../notes.txt"', "notes.txt"],
  ['attachment; filename=".."', undefined],
  ["attachment", undefined],
])("a download's name in %s is %s", (header, name) => {
  expect(filenameIn(header)).toBe(name);
});
