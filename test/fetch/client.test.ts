import { once } from "node:events";
import { createServer } from "node:http";
import { type AddressInfo, createServer as createSocketServer } from "node:net";
import { text } from "node:stream/consumers";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { type Environment, parseConfig } from "../../shared/base/config/config.ts";
import { GiveUp, Retry } from "../../shared/base/errors/step-errors.ts";
import type { Resolver } from "../../shared/net/http/address-guard.ts";
import { createHttpClient, type HttpRequest } from "../../shared/net/http/client.ts";
import { answer, type Handler, type Site, startSite } from "../support/site.ts";

const PAGE = "Stored bytes stay as they came. ".repeat(200);
let site: Site;
let other: Site;
let port: string;

beforeAll(async () => {
  [site, other] = await Promise.all([startSite({ "/page": PAGE }), startSite({ "/page": PAGE })]);
  port = new URL(site.origin).port;
});
afterAll(() => Promise.all([site.close(), other.close()]));

const loopback: Resolver = async () => [{ address: "127.0.0.1", family: 4 }];

function clientWith(env: Environment = {}, resolver = loopback) {
  const client = createHttpClient(parseConfig({ LARDER_ALLOW_PRIVATE: "127.0.0.1", ...env }), resolver);
  onTestFinished(() => client.close());
  return (url: string, options: HttpRequest = {}) =>
    client.request(url, options, async (response) => ({ ...response, text: String(await response.bytes()) }));
}

function repeating(chunk: string | Buffer, everyMs: number, status = 200): Handler {
  return (_request, response) => {
    const timer = setInterval(() => response.write(chunk), everyMs);
    response.writeHead(status).on("close", () => clearInterval(timer));
  };
}

describe("the guard", () => {
  test.each(["127.0.0.1", "2130706433", "0x7f.1", "0177.0.0.1", "[::ffff:127.0.0.1]", "inside.test"])(
    "refuses loopback spelled %s without connecting",
    async (host) => {
      const get = clientWith({ LARDER_ALLOW_PRIVATE: "" });
      await expect(get(`http://${host}:${port}/refused`)).rejects.toMatchObject({ code: "PRIVATE_ADDRESS" });
      expect(site.hits("/refused")).toEqual([]);
    },
  );

  test.each(["127.0.0.0/8", "127.0.0.1", "Inside.Test", "*.test"])("lets %s be allowed", async (rule) => {
    expect((await clientWith({ LARDER_ALLOW_PRIVATE: rule })(`http://inside.test:${port}/page`)).text).toBe(PAGE);
  });

  test("checks a name again for each connection, and dials the address that it checked", async () => {
    const answers = ["127.0.0.1", "127.0.0.2"];
    const get = clientWith({}, async () => [{ address: answers.shift() ?? "", family: 4 }]);
    site.serve("/closing", PAGE, { connection: "close" });
    expect((await get(`http://moving.test:${port}/closing`)).text).toBe(PAGE);
    await expect(get(`http://moving.test:${port}/closing`)).rejects.toMatchObject({ code: "PRIVATE_ADDRESS" });
  });

  test("skips a host outside LARDER_ONLY_HOSTS before any lookup", async () => {
    const resolver = vi.fn(loopback);
    const get = clientWith({ LARDER_ONLY_HOSTS: "127.*, *.inside.test" }, resolver);
    const away = site.serve("/away", answer(302, { location: `http://notinside.test:${port}/page` }));
    await expect(get(away)).rejects.toMatchObject({ code: "HOST_NOT_ALLOWED" });
    expect(resolver).not.toHaveBeenCalled();
    expect((await get(`http://www.inside.test:${port}/page`)).status).toBe(200);
  });

  test("checks where each redirect leads", async () => {
    const inner = await startSite({ "/": "inner" }, { host: "127.0.0.2" });
    onTestFinished(inner.close);
    const via = (location: string) => clientWith()(site.serve("/via", answer(302, { location })));
    await expect(via(inner.url("/"))).rejects.toMatchObject({ code: "PRIVATE_ADDRESS" });
    await expect(via(import.meta.url)).rejects.toMatchObject({ code: "UNSUPPORTED_SCHEME" });
    expect(inner.requests).toEqual([]);
  });
});

describe("redirects", () => {
  test.each([
    ["../page", "/page"],
    ["/two words", "/two%20words"],
    [Buffer.from("/café?q=é").toString("latin1"), "/caf%C3%A9?q=%C3%A9"],
    ["/page#part", "/page"],
  ])("a Location of %s leads to %s", async (location, path) => {
    site.serve(path, PAGE);
    const from = site.serve("/folder/from", answer(301, { location }));
    const expected = { url: site.url(path), text: PAGE, redirects: [{ url: from, status: 301 }] };
    expect(await clientWith()(from)).toMatchObject(expected);
  });

  test("a site that sets a cookie and redirects to itself gets it back, within that chain only", async () => {
    const url = site.serve("/cookie", (request, response) =>
      request.headers.cookie?.includes("seen=1")
        ? response.end(PAGE)
        : response.writeHead(302, { location: "/cookie", "set-cookie": ["seen=1", "far=1; Path=/far"] }).end(),
    );
    const get = clientWith();
    await get(url);
    await get(url, { headers: { cookie: "login=a; seen=0" } });
    const sent = site.hits("/cookie").map((each) => each.headers.cookie);
    expect(sent).toEqual([undefined, "seen=1", "login=a; seen=0", "login=a; seen=1"]);
  });

  test("credentials stay with their origin", async () => {
    site.serve("/leave", answer(302, { location: other.serve("/arrive", PAGE), "set-cookie": "session=1" }));
    const { url } = await clientWith()(`http://me:p%40ss@127.0.0.1:${port}/leave`, { headers: { cookie: "a=1" } });
    expect(url).toBe(other.url("/arrive"));
    expect(site.hits("/leave")[0]?.headers).toMatchObject({ cookie: "a=1", authorization: `Basic ${btoa("me:p@ss")}` });
    expect(other.hits("/arrive")[0]?.headers).not.toHaveProperty("cookie");
    expect(other.hits("/arrive")[0]?.headers).not.toHaveProperty("authorization");
  });

  test("a loop ends quickly, and an endless chain at the hop limit", async () => {
    let hops = 0;
    site.serve("/on", (_request, response) => response.writeHead(302, { location: `/on?${++hops}` }).end());
    site.serve("/loop", answer(302, { location: "/loop" }));
    for (const path of ["/on", "/loop"]) {
      await expect(clientWith()(site.url(path))).rejects.toMatchObject({ code: "TOO_MANY_REDIRECTS" });
    }
    expect([hops, site.hits("/loop").length]).toEqual([21, 2]);
  });

  test.each([
    [true, `<meta http-equiv="refresh" content="0; url=/page">`],
    [true, `<META HTTP-EQUIV=Refresh CONTENT="3;URL='page?a=1&amp;b=2'"><p>This page has moved.`],
    [false, `<meta http-equiv="refresh" content="0; url=/page"><p>${PAGE}`],
    [false, `<meta http-equiv="refresh" content="900; url=/page">`],
    [false, `<meta http-equiv="refresh" content="5">`],
    [false, `<!-- <meta http-equiv="refresh" content="0; url=/page"> -->`],
    [false, `<noscript><meta http-equiv="refresh" content="0; url=/page"></noscript>`],
  ])("only a page that is nothing but a refresh is followed (%#)", async (followed, html) => {
    const response = await clientWith()(site.serve("/refresh", html), { followRefresh: true });
    expect(response.text).toBe(followed ? PAGE : html);
  });

  test("a POST is sent once and its redirect is not followed", async () => {
    const url = site.serve("/hook", async (request, response) =>
      response.writeHead(307, { location: "/page" }).end(await text(request)),
    );
    expect(await clientWith()(url, { method: "POST", body: "event" })).toMatchObject({ status: 307, text: "event" });
  });
});

describe("bodies", () => {
  test.each([
    ["gzip", gzipSync(PAGE)],
    ["X-GZIP", Buffer.concat([gzipSync(PAGE.slice(0, 99)), gzipSync(PAGE.slice(99))])],
    ["deflate", deflateSync(PAGE)],
    ["deflate", deflateRawSync(PAGE)],
    ["br", brotliCompressSync(PAGE)],
    ["gzip, br", brotliCompressSync(gzipSync(PAGE))],
    ["gzip", Buffer.from(PAGE)],
    ["UTF-8", Buffer.from(PAGE)],
  ])("Content-Encoding %s is undone (%#)", async (encoding, body) => {
    expect((await clientWith()(site.serve("/coded", body, { "content-encoding": encoding }))).text).toBe(PAGE);
  });

  test("the size limit counts decoded bytes, and ends an endless body", async () => {
    const get = clientWith({ LARDER_MAX_DOWNLOAD: "100KB" });
    const expands = site.serve("/expands", gzipSync(Buffer.alloc(102_401)), { "content-encoding": "gzip" });
    for (const url of [expands, site.serve("/endless", repeating(Buffer.alloc(50_000), 1))]) {
      await expect(get(url)).rejects.toMatchObject({
        code: "TOO_LARGE",
        message: expect.stringContaining("LARDER_MAX_DOWNLOAD"),
      });
    }
    expect((await get(site.serve("/fits", Buffer.alloc(102_400)))).text).toHaveLength(102_400);
  });

  test.each<[string, Handler]>([
    ["short of its length", (q, r) => r.writeHead(200, { "content-length": 99 }).write("half", () => q.socket.end())],
    ["without its last chunk", (q, r) => r.write("half", () => q.socket.end())],
    [
      "without its last chunk, on a connection that was to close",
      (q, r) => r.writeHead(200, { connection: "close" }).write("half", () => q.socket.end()),
    ],
    ["inside its gzip", (_, r) => r.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(PAGE).subarray(0, 40))],
    [
      "inside its brotli",
      (_, r) => r.writeHead(200, { "content-encoding": "br" }).end(brotliCompressSync(PAGE).subarray(0, 20)),
    ],
  ])("a body that ends %s is a reason to retry", async (_how, handler) => {
    const error = await clientWith()(site.serve("/cut", handler)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(Retry);
    expect(error.code).toBe("TRUNCATED");
  });

  test.concurrent.for<[string, Handler]>([
    ["LARDER_HEADERS_TIMEOUT", () => undefined],
    ["LARDER_STALL_TIMEOUT", (_, response) => response.write("begun")],
    ["LARDER_FETCH_TIMEOUT", repeating(".", 20)],
  ])("%s ends a request that would never finish", async ([name, handler], { expect }) => {
    const client = createHttpClient(parseConfig({ LARDER_ALLOW_PRIVATE: "127.0.0.1", [name]: "200ms" }));
    const reading = client.request(site.serve(`/${name}`, handler), {}, (response) => response.bytes());
    await expect(reading.finally(client.close)).rejects.toMatchObject({ code: "TIMEOUT" });
  });

  test("LARDER_CONNECT_TIMEOUT ends a lookup that never answers", async () => {
    const get = clientWith({ LARDER_CONNECT_TIMEOUT: "50ms" }, () => new Promise(() => undefined));
    await expect(get(`http://silent.test:${port}/`)).rejects.toMatchObject({ code: "TIMEOUT" });
  });

  test("an unread body does not hold its connection", async () => {
    const client = createHttpClient(parseConfig({ LARDER_ALLOW_PRIVATE: "127.0.0.1" }));
    onTestFinished(client.close);
    expect(await client.request(site.serve("/unread", repeating(PAGE, 1, 500)), {}, ({ status }) => status)).toBe(500);
    await expect.poll(() => site.hits("/unread")[0]?.end, { timeout: 20_000 }).toBeDefined();
  });

  test("headers as long as browsers take are read, and an encoding that was not asked for is refused", async () => {
    const get = clientWith();
    expect((await get(site.serve("/long", PAGE, { "content-security-policy": "x".repeat(60_000) }))).text).toBe(PAGE);
    await expect(get(site.serve("/longer", PAGE, { link: "x".repeat(300_000) }))).rejects.toThrow("limit of 256 KB");
    await expect(get(site.serve("/zstd", PAGE, { "content-encoding": "zstd" }))).rejects.toBeInstanceOf(GiveUp);
  });
});

test("the User-Agent names Larder unless it is set", async () => {
  await clientWith()(site.serve("/agent", PAGE));
  await clientWith({ LARDER_USER_AGENT: "LibraryBot/2" })(site.url("/agent"));
  const agents = site.hits("/agent").map((each) => each.headers["user-agent"]);
  expect(agents).toEqual([expect.stringMatching(/^Larder\/\d/), "LibraryBot/2"]);
});

test("a proxy carries plain requests whole and tunnels TLS, except for NO_PROXY and refused addresses", async () => {
  const seen: string[] = [];
  const proxy = createServer((request, response) => {
    seen.push(`${request.url} ${request.headers["proxy-authorization"]}`);
    response.end("from the proxy");
  }).on("connect", (request, socket) => {
    seen.push(`CONNECT ${request.url}`);
    socket.end("HTTP/1.1 502 Bad Gateway\r\n\r\n");
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void proxy.close());
  const env = { http_proxy: `me:pw@127.0.0.1:${(proxy.address() as AddressInfo).port}`, NO_PROXY: ".near.test" };

  const get = clientWith(env);
  expect((await get(`http://far.test:${port}/page`)).text).toBe("from the proxy");
  expect((await get(`http://www.near.test:${port}/page`)).text).toBe(PAGE);
  await expect(get(`https://far.test:${port}/`)).rejects.toMatchObject({ code: "CONNECTION_FAILED" });
  const guarded = clientWith({ ...env, LARDER_ALLOW_PRIVATE: "" });
  await expect(guarded(`http://far.test:${port}/`)).rejects.toMatchObject({ code: "PRIVATE_ADDRESS" });
  expect(seen).toEqual([`http://far.test:${port}/page Basic ${btoa("me:pw")}`, `CONNECT far.test:${port}`]);
});

test("a tunnel is asked for with a login that is only a token, and a proxy that stays silent is given up", async () => {
  const logins: unknown[] = [];
  const proxy = createServer().on("connect", (request, socket) => {
    logins.push(request.headers["proxy-authorization"]);
    onTestFinished(() => void socket.destroy());
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void proxy.close());
  const https_proxy = `token@127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  const get = clientWith({ https_proxy, LARDER_HEADERS_TIMEOUT: "200ms" });
  await expect(get(`https://far.test:${port}/`)).rejects.toMatchObject({ code: "TIMEOUT" });
  expect(logins).toEqual([`Basic ${btoa("token:")}`]);
});

test("a SOCKS proxy carries a request, and gets its password unescaped", async () => {
  const replies = [
    Buffer.of(5, 2),
    Buffer.of(1, 0),
    Buffer.of(5, 0, 0, 1, 127, 0, 0, 1, 0, 0),
    "HTTP/1.1 200 OK\r\ncontent-length: 7\r\n\r\nthrough",
  ];
  const heard: string[] = [];
  const proxy = createSocketServer((socket) =>
    socket.on("error", () => undefined).on("data", (data) => socket.write(replies[heard.push(String(data)) - 1] ?? "")),
  );
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void proxy.close());
  const get = clientWith({ http_proxy: `socks5://me:p%40ss@127.0.0.1:${(proxy.address() as AddressInfo).port}` });
  expect((await get(`http://far.test:${port}/page`)).text).toBe("through");
  expect(heard[1]).toBe("\x01\x02me\x04p@ss");
});
