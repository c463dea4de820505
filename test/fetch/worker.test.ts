import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { answer, startSite } from "../support/site.ts";
import { until } from "../support/until.ts";

let larder: Awaited<ReturnType<typeof startLarder>>;
beforeAll(async () => {
  larder = await startLarder({ env: { LARDER_FETCH_BACKOFF: "10ms,10ms", LARDER_MAX_DOWNLOAD: "8MB" } });
});
afterAll(() => larder.stop());

async function openSite(routes = {}) {
  const site = await startSite(routes);
  onTestFinished(site.close);
  return site;
}

const capture = (urls) => larder.ingest(urls, { interpret: false });
const paths = (site) => site.requests.map((each) => each.path);

/** Gives each answer in turn, and then the last for ever. */
function inTurn(...handlers) {
  return (request, response) => (handlers.length > 1 ? handlers.shift() : handlers[0])(request, response);
}

describe("a fetch", () => {
  test("keeps the exact bytes, untranscoded, with what the origin said", async () => {
    const bytes = Buffer.from("<meta charset=iso-8859-1><p>\x93Caf\xe9\x94 prices rose.", "latin1");
    const site = await openSite({ "/old": answer(301, { location: "/new" }) });
    const said = { etag: '"v1"', "last-modified": "Tue, 01 Sep 2026 10:00:00 GMT", "content-type": "text/html" };
    site.serve("/new", gzipSync(bytes), { ...said, "content-encoding": "gzip" });

    const [item] = await larder.ingest([site.url("/old")]);
    expect(item).toMatchObject({
      stage: "ready",
      source: { content_hash: createHash("sha256").update(bytes).digest("hex") },
      capture: { final_url: site.url("/new"), fetch_status: 200, etag: '"v1"', robots_allowed: true },
    });
    expect(item.capture.last_modified).toBe(said["last-modified"]);
    expect(await larder.bytes(`/items/${item.id}/file`)).toEqual(bytes);
    expect(await larder.text(`/items/${item.id}/text`)).toContain("“Café”");
  });

  test("lets the bytes decide the type, and records the declared one", async () => {
    const site = await openSite();
    const items = await capture([
      site.serve("/report", "%PDF-1.4\n%%EOF\n", { "content-type": "text/html" }),
      site.serve("/report.pdf", "<!doctype html><title>Gone</title>", { "content-type": "application/pdf" }),
    ]);
    expect(items.map(({ source, capture }) => [source.mime, capture.declared_type])).toEqual([
      ["application/pdf", "text/html"],
      ["text/html", "application/pdf"],
    ]);
  });

  test("keeps nothing but a non-empty 200, and retries only what may pass", async () => {
    const routes = { "/404": answer(404), "/500": answer(500), "/206": answer(206, {}, "part"), "/304": answer(304) };
    const site = await openSite({ ...routes, "/empty": "", "/huge": Buffer.alloc(9 * 2 ** 20) });
    const all = [...Object.keys(routes), "/empty", "/huge"];
    const items = await capture(all.map(site.url));
    expect(
      items.map((item, at) => [item.stage, item.error.code, item.capture.fetch_status, site.hits(all[at]).length]),
    ).toEqual([
      ["failed", "HTTP_ERROR", 404, 1],
      ["failed", "HTTP_ERROR", 500, 3],
      ["failed", "HTTP_ERROR", 206, 1],
      ["failed", "HTTP_ERROR", 304, 1],
      ["failed", "EMPTY_BODY", 200, 1],
      ["failed", "TOO_LARGE", 200, 1],
    ]);
    expect(await larder.context.spool.list()).toEqual([]);
  });

  test("never stores a truncated body, and asks again without compression", async () => {
    const cut = (request, response) =>
      response.writeHead(200, { "content-length": 9 }).write("half", () => request.socket.end());
    const site = await openSite({ "/page": inTurn(cut, answer(200, {}, "all of it")) });
    const [item] = await capture([site.url("/page")]);
    expect(await larder.text(`/items/${item.id}/file`)).toBe("all of it");
    expect(site.hits("/page")[1]?.headers["accept-encoding"]).toBe("identity");
  });

  test("that hangs holds up none of its batch", async () => {
    const hanging = [];
    const site = await openSite({ "/hang": (_request, response) => hanging.push(response), "/next": "next in line" });
    const { data } = await larder.post("/items", { urls: ["/hang", "/next"].map(site.url), interpret: false });
    await larder.untilStage(data[1].id, "ready");
    await until(() => hanging[0]?.end("at last"));
    await larder.untilStage(data[0].id, "ready");
  });

  test("of a host outside LARDER_ONLY_HOSTS is skipped", async () => {
    const [item] = await capture(["http://elsewhere.invalid/"]);
    expect(item).toMatchObject({ stage: "skipped", error: { code: "HOST_NOT_ALLOWED" } });
  });
});

describe("robots.txt", () => {
  const RULES = "User-agent: *\nDisallow:\n\nUser-agent: larder\nDisallow: /private\n";

  test("is obeyed at each hop, on each origin", async () => {
    const [site, other] = [await openSite({ "/robots.txt": RULES }), await openSite({ "/robots.txt": RULES })];
    const items = await capture([
      site.url("/private/a"),
      site.serve("/here", answer(302, { location: "/private/b" })),
      site.serve("/there", `<meta http-equiv="refresh" content="0; url=${other.url("/private/c")}">`),
    ]);
    for (const item of items) {
      expect(item).toMatchObject({
        stage: "skipped",
        error: { code: "ROBOTS_DISALLOWED" },
        capture: { robots_allowed: false },
      });
    }
    expect([paths(site).sort(), paths(other)]).toEqual([["/here", "/robots.txt", "/there"], ["/robots.txt"]]);
  });

  test("allows all when it is 4xx, HTML or six redirects away; five redirects and 5 MB are read", async () => {
    const redirected = (times) => {
      const hops = Array.from({ length: times }, (_, at) => [
        at ? `/${at}` : "/robots.txt",
        answer(301, { location: `/${at + 1}` }),
      ]);
      return { ...Object.fromEntries(hops), [`/${times}`]: RULES };
    };
    const cases = [
      ["ready", {}],
      ["ready", { "/robots.txt": answer(403, {}, RULES) }],
      ["ready", { "/robots.txt": "<!doctype html><h1>Welcome</h1>" }],
      ["ready", redirected(6)],
      ["skipped", redirected(5)],
      ["skipped", { "/robots.txt": RULES + "# filler\n".repeat(600_000) }],
    ];
    const sites = await Promise.all(cases.map(([, routes]) => openSite({ ...routes, "/private": "kept" })));
    const items = await capture(sites.map((site) => site.url("/private")));
    expect(items.map((item) => item.stage)).toEqual(cases.map(([stage]) => stage));
  });

  test("postpones while it answers 5xx, 429 or nothing", async () => {
    const faults = [answer(503), answer(429, { "retry-after": "1" }), (request) => request.socket.destroy()];
    const sites = await Promise.all(
      faults.map((fault) => openSite({ "/robots.txt": inTurn(fault, answer(404)), "/page": "kept" })),
    );
    const items = await capture(sites.map((site) => site.url("/page")));
    expect(items.map((item) => item.stage)).toEqual(["ready", "ready", "ready"]);
    for (const site of sites) expect(paths(site)).toEqual(["/robots.txt", "/robots.txt", "/page"]);
  });
});
