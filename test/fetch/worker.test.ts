import { createHash, randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { runLarder } from "../support/processes.ts";
import { scratchFolder } from "../support/shared-services.ts";
import { answer } from "../support/site.ts";
import { until } from "../support/until.ts";
import { inTurn, openSite, paths } from "./support.ts";

let larder: Awaited<ReturnType<typeof startLarder>>;
beforeAll(async () => {
  larder = await startLarder({ env: { LARDER_FETCH_BACKOFF: "10ms,10ms", LARDER_MAX_DOWNLOAD: "8MB" } });
});
afterAll(() => larder.stop());

const capture = (urls) => larder.ingest(urls, { interpret: false });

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

  test("that asks for rendering says so when there is no browser", async () => {
    const [item] = await larder.ingest([(await openSite()).url("/")], { render: true });
    expect(item.error).toMatchObject({ code: "NO_BROWSER", message: expect.stringContaining("LARDER_BROWSER") });
  });

  test("of a host name too long to exist fails alone", async () => {
    const [item] = await capture([`http://${randomBytes(3000).toString("hex")}.invalid/`]);
    expect(item.error.code).toBe("BAD_URL");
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

  test("is read again once its time is up, and an origin that never answers fails its URLs at last", async () => {
    const site = await openSite({ "/robots.txt": RULES, "/private": "kept" });
    const dead = await openSite({ "/robots.txt": (request) => request.socket.destroy() });
    const brief = await startLarder({ env: { LARDER_ROBOTS_CACHE: "20ms" }, workers: ["fetch", "store-raw"] });
    onTestFinished(brief.stop);
    const [skipped, failed] = await brief.ingest([site.url("/private"), dead.url("/page")], { interpret: false });
    expect([skipped.stage, failed.stage, failed.error.code]).toEqual(["skipped", "failed", "CONNECTION_FAILED"]);
    expect(paths(dead)).toEqual(Array(7).fill("/robots.txt"));

    site.serve("/robots.txt", "");
    await brief.post(`/items/${skipped.id}/retry`);
    await brief.untilStage(skipped.id, "ready");
  });

  test("is set aside only for a written reason, for that tenant and prefix, and the capture shows it", async () => {
    const site = await openSite({ "/robots.txt": RULES, "/private/ours": "permitted", "/private/theirs": "not so" });
    const tenant = await larder.newTenant();
    const url_prefix = site.url("/private/ours");
    expect((await tenant.request("POST", "/robots-exceptions", { url_prefix, reason: " " })).status).toBe(400);
    const { id } = await tenant.post("/robots-exceptions", { url_prefix, reason: "The publisher agreed." });

    const [ours, theirs] = await tenant.ingest([url_prefix, site.url("/private/theirs")], { interpret: false });
    expect([ours.stage, ours.capture.robots_allowed, theirs.stage]).toEqual(["ready", false, "skipped"]);
    expect((await capture([url_prefix]))[0].stage).toBe("skipped");
    expect(await larder.sql("select action, details from audit_log where subject_id = $1", [id])).toEqual([
      { action: "robots_exception.added", details: { url_prefix, reason: "The publisher agreed." } },
    ]);

    await tenant.delete(`/robots-exceptions/${id}`);
    await tenant.post(`/items/${ours.id}/refetch`);
    await tenant.idle();
    expect(site.hits("/private/ours")).toHaveLength(1);
  });
});

describe("credentials", () => {
  const secrets = { headers: { Authorization: "Bearer open-sesame" }, cookies: { session: "crumbs" } };

  test("go to their origin for their tenant, and are neither stored nor shown in the clear", async () => {
    const other = await openSite({ "/landing": "elsewhere" });
    const site = await openSite({ "/members": answer(302, { location: other.url("/landing") }) });
    const tenant = await larder.newTenant();
    await tenant.post("/host-credentials", { origin: site.url("/any/page"), ...secrets });
    await tenant.ingest([site.url("/members")], { interpret: false });
    await capture([site.url("/members")]);

    const sent = [...site.requests, ...other.requests].filter(({ headers }) => headers.authorization || headers.cookie);
    expect(sent).toEqual([site.hits("/members")[0]]);
    expect(sent[0]?.headers).toMatchObject({ authorization: "Bearer open-sesame", cookie: "session=crumbs" });
    const listed = await tenant.get("/host-credentials");
    expect(listed.data).toMatchObject([{ origin: site.origin, header_names: ["authorization", "cookie"] }]);
    const stored = await larder.sql("select encode(sealed, 'escape'), a::text from host_credentials, audit_log a");
    expect(JSON.stringify([listed, stored])).not.toMatch(/sesame|crumbs/);
    expect((await larder.get("/host-credentials")).data).toEqual([]);
  });

  test("that earn a 429 pause the host for their own tenant alone", async () => {
    let limited = true;
    const site = await openSite({
      "/page": (request, response) =>
        (request.headers.authorization && limited
          ? answer(429, { "retry-after": "3600" })
          : answer(200, {}, "Open to all."))(request, response),
    });
    const tenant = await larder.newTenant();
    await tenant.post("/host-credentials", { origin: site.origin, ...secrets });
    const add = async (path) => (await tenant.post("/items", { urls: [site.url(path)], interpret: false })).data[0].id;
    const isPaused = async (id) => (await tenant.item(id)).waiting?.reason?.code === "HOST_PAUSED";
    const first = await add("/page?1");
    await until(() => isPaused(first));
    const second = await add("/page?2");
    await until(() => isPaused(second));

    const { data } = await larder.post("/items", { urls: [site.url("/page?3")], interpret: false });
    expect((await larder.item(data[0].id)).waiting?.reason?.code).not.toBe("HOST_PAUSED");
    await larder.untilStage(data[0].id, "ready");
    expect(paths(site)).not.toContain("/page?2");

    limited = false;
    await larder.post(`/hosts/${new URL(site.origin).host}/resume`);
    for (const id of [first, second]) await tenant.untilStage(id, "ready");
  });

  test("that cannot be decrypted fail the item by name, without a request", async () => {
    const site = await openSite();
    const tenant = await larder.newTenant();
    const { id } = await tenant.post("/host-credentials", { origin: site.origin, ...secrets });
    await larder.sql("update host_credentials set sealed = sealed || 'x' where id = $1", [id]);
    const [item] = await tenant.ingest([site.url("/members")]);
    expect([item.error.code, paths(site)]).toEqual(["CREDENTIALS_UNREADABLE", ["/robots.txt"]]);
  });

  test.each([
    {},
    { headers: { Host: "other" } },
    { headers: { "X-Key": "two\r\nlines" } },
    { cookies: { a: "1; b=2" } },
  ])("of %j are refused", async (given) => {
    expect(
      (await larder.request("POST", "/host-credentials", { origin: "https://example.org", ...given })).status,
    ).toBe(400);
  });
});

test("adding a deleted URL again restores it, with its schedule, an event and an audit entry", async () => {
  const site = await openSite({ "/tides": "High water at noon." });
  const [{ id }] = await larder.ingest([site.url("/tides")], { interpret: false, refetch_every: "1d" });
  await larder.request("DELETE", `/items/${id}`);
  await larder.post("/items", { urls: [site.url("/tides")] });

  const timeline = await larder.all(`/items/${id}/timeline`);
  expect(timeline.find(({ type }) => type === "item.restored")).toMatchObject({ actor: expect.any(String) });
  await until(
    async () => (await larder.sql("select from steps where subject_id = $1 and scheduled", [id])).length === 1,
  );
});

describe("version history", () => {
  const article = (ending, token = "") =>
    `<!doctype html><title>Tide tables</title><article><h1>Tide tables</h1><p>High water comes fifty minutes later each day.</p><p>${ending}</p></article><!-- ${token} -->`;

  /** Serves a page with an ETag, and answers 304 to a request that has it. */
  function publish(site, html) {
    const etag = `"${createHash("sha256").update(html).digest("hex")}"`;
    return site.serve("/tides", (request, response) => {
      const status = request.headers["if-none-match"] === etag ? 304 : 200;
      response.writeHead(status, status === 200 ? { etag, "content-type": "text/html" } : {}).end(html);
    });
  }

  async function refetch(client, { id }, body = {}) {
    await client.post(`/items/${id}/refetch`, body);
    await client.idle();
    return client.item(id);
  }

  test("a page is followed through no change, a token, new text and its end", async () => {
    const [site, tenant] = [await openSite(), await larder.newTenant()];
    const [first] = await tenant.ingest([publish(site, article("The harbour opens at six."))]);
    await tenant.post(`/items/${first.id}/review`, { decision: "approve" });
    const history = () => tenant.all(`/items/${first.id}/captures`);

    await refetch(tenant, first);
    await refetch(tenant, first);
    const same = { source_id: first.source.id, etag: first.capture.etag };
    expect(await history()).toMatchObject([304, 304, 200].map((fetch_status) => ({ fetch_status, ...same })));

    publish(site, article("The harbour opens at six.", "a new token"));
    expect(await refetch(tenant, first)).toMatchObject({ status: "approved", has_update: false });
    const diff = async () => tenant.get(`/captures/${first.capture.id}/diff/${(await history())[0].id}`);
    expect(await diff()).toMatchObject({ bytes_changed: true, text_changed: false, hunks: [] });

    publish(site, article("The harbour opens at seven."));
    expect(await refetch(tenant, first)).toMatchObject({ has_update: true, capture: { id: first.capture.id } });
    const changed = (await diff()).hunks[0].lines.filter((line) => !line.startsWith(" "));
    expect(changed).toEqual(["-The harbour opens at six.", "+The harbour opens at seven."]);

    site.serve("/tides", answer(410));
    expect(await refetch(tenant, first)).toMatchObject({ stage: "ready", source: { id: first.source.id } });
    const [gone, newest] = await history();
    expect(gone).toMatchObject({ fetch_status: 410, source: null, shown: false });
    expect((await tenant.request("GET", `/captures/${gone.id}/file`)).body.code).toBe("NOT_CAPTURED");
    expect(await tenant.text(`/captures/${newest.id}/file`)).toBe(article("The harbour opens at seven."));
    expect(await tenant.text(`/captures/${newest.id}/text`)).toContain("at seven");
    expect(await tenant.text(`/captures/${first.capture.id}/file`)).toBe(article("The harbour opens at six."));
    for (const part of ["", "/file", "/text", `/diff/${newest.id}`]) {
      expect((await larder.request("GET", `/captures/${newest.id}${part}`)).status).toBe(404);
    }
  });

  test("validators are not sent once the bytes have been collected", async () => {
    const [site, tenant] = [await openSite(), await larder.newTenant()];
    const [item] = await tenant.ingest([publish(site, article("Collected."))], { interpret: false });
    await larder.sql("update items set expires_at = now() - interval '1 day' where id = $1", [item.id]);
    await tenant.post("/gc");
    expect((await tenant.request("GET", `/items/${item.id}/file`)).status).toBe(410);

    await refetch(tenant, item);
    expect(site.hits("/tides").map((each) => each.headers["if-none-match"])).toEqual([undefined, undefined]);
    expect(await tenant.text(`/items/${item.id}/file`)).toBe(article("Collected."));
  });

  test("a schedule outlives a failure, and ends when told", async () => {
    const site = await openSite({ "/soon": inTurn(answer(404), answer(200, {}, "here now")) });
    const { data } = await larder.post("/items", { urls: [site.url("/soon")], interpret: false, refetch_every: "1s" });
    await larder.untilStage(data[0].id, "ready");
    await refetch(larder, data[0], { every: null });
    expect(await larder.sql("select from steps where subject_id = $1", [data[0].id])).toEqual([]);
  });

  test("the command line refetches, shows what changed, and lists the host", async () => {
    const site = await openSite();
    const [{ id }] = await larder.ingest([publish(site, article("Open in May."))]);
    publish(site, article("Open in June."));
    const options = { cwd: await scratchFolder(), env: { LARDER_URL: larder.url, LARDER_TOKEN: larder.token } };

    const refetched = await runLarder(["refetch", id, "--wait", "--json"], options);
    expect(JSON.parse(refetched.stdout).data).toEqual([
      await larder.get(`/captures/${(await larder.item(id)).capture.id}`),
    ]);
    const [diff, hosts] = await Promise.all([
      runLarder(["captures", id, "--diff"], options),
      runLarder(["host"], options),
    ]);
    expect(diff.stdout).toContain("-Open in May.\n+Open in June.\n");
    expect(hosts.stdout).toContain(new URL(site.origin).host);
  });

  test("an upload has one capture and cannot be refetched", async () => {
    const { item_id } = await larder.upload("a note");
    expect(await larder.all(`/items/${item_id}/captures`)).toMatchObject([{ final_url: null }]);
    expect((await larder.request("POST", `/items/${item_id}/refetch`)).body.code).toBe("NO_URL");
  });
});
