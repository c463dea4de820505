import { createHash } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { startLarder } from "../support/larder.ts";
import { runLarder } from "../support/processes.ts";
import { scratchFolder } from "../support/shared-services.ts";
import { answer, startSite } from "../support/site.ts";
import { until } from "../support/until.ts";

// Only the discover worker runs, so an item's fetch step stays where a test can see it.
let larder: Awaited<ReturnType<typeof startLarder>>;
let api: Awaited<ReturnType<typeof larder.newTenant>>;
let site: Awaited<ReturnType<typeof startSite>>;
beforeAll(async () => {
  larder = await startLarder({ workers: ["discover"], env: { LARDER_LOG_LEVEL: "silent" } });
});
beforeEach(async () => {
  [api, site] = await Promise.all([larder.newTenant(), startSite()]);
});
afterEach(() => site.close());
afterAll(() => larder.stop());

const item = (path, more = "") => `<item><link>${path}</link>${more}</item>`;
const rss = (...items) =>
  `<rss><channel><title>News</title>${items.map((each) => (each.startsWith("<") ? each : item(each))).join("")}</channel></rss>`;
const urlset = (...paths) => `<urlset>${paths.map((path) => `<url><loc>${path}</loc></url>`).join("")}</urlset>`;
const index = (...paths) =>
  `<sitemapindex>${paths.map((path) => `<sitemap><loc>${path}</loc><lastmod>2020-01-01</lastmod></sitemap>`).join("")}</sitemapindex>`;
const LOGIN = '<html><form><input type="password"></form><a href="/forgot">Forgot?</a></html>';

/** Serves a body with an ETag, and 304 to whoever has it. */
function withEtag(body) {
  const etag = `"${createHash("sha1").update(body).digest("hex")}"`;
  return (request, response) =>
    request.headers["if-none-match"] === etag
      ? response.writeHead(304).end()
      : response.writeHead(200, { etag }).end(body);
}

const polled = ({ id }) =>
  until(async () => {
    const feed = await api.get(`/feeds/${id}`);
    return !feed.polling && feed;
  });
const add = async (path, settings = {}) => polled(await api.post("/feeds", { url: site.url(path), ...settings }));
const poll = async ({ id }) => polled(await api.post(`/feeds/${id}/poll`));
const itemPaths = async () => (await api.all("/items")).map(({ url }) => url.replace(site.origin, "")).sort();
const minutesUntilNext = (feed) =>
  Math.round((Date.parse(feed.next_poll_at) - Date.parse(feed.health.last_polled_at)) / 60_000);
const forgetFetches = () => larder.sql("delete from steps where kind = 'fetch' and tenant_id = $1", [api.tenantId]);

async function awaitingFetch() {
  const rows = await larder.sql("select url from steps s join items i on i.id = subject_id where s.tenant_id = $1", [
    api.tenantId,
  ]);
  return rows.map(({ url }) => url.replace(site.origin, "")).sort();
}

describe("a poll", () => {
  it("adds each entry with its title, date and the feed's settings, then asks conditionally", async () => {
    const first = item("/a", "<title>First</title><pubDate>5 Mar 2024 09:30 GMT</pubDate>");
    site.serve("/feed", withEtag(rss(first, "/b", "<item><guid>neither link nor text</guid></item>")));
    const feed = await add("/feed", { tags: ["news"], content_license: "CC0-1.0" });
    expect(feed).toMatchObject({
      kind: "rss",
      title: "News",
      health: { status: "ok", new_items: 2, last_poll: { without_url: 1 } },
    });
    expect(minutesUntilNext(feed)).toBe(60);
    expect((await api.all(`/items?feed_id=${feed.id}`)).reverse()).toMatchObject([
      {
        content_license: "CC0-1.0",
        fields: { title: "First", published_at: expect.stringMatching(/^2024-03-05/), tags: ["news"] },
      },
      { url: site.url("/b"), fields: { published_at: null } },
    ]);
    expect(await awaitingFetch()).toEqual(["/a", "/b"]);
    for (const _ of [1, 2])
      expect((await poll(feed)).health).toMatchObject({ new_items: 0, last_poll: { unchanged: 1 } });
  });

  it("knows an entry by its URL, whatever its GUID and tracking parameters", async () => {
    site.serve(
      "/feed",
      rss(item("/?id=1&utm_source=a", "<guid>x</guid>"), item("/?id=2", "<guid>x</guid>"), "/?id=2#more"),
    );
    const feed = await add("/feed");
    site.serve("/feed", rss(item("/?id=1&utm_source=b", "<guid>y</guid>"), item("/?id=3", "<guid>x</guid>")));
    await poll(feed);
    expect(await itemPaths()).toEqual(["/?id=1&utm_source=a", "/?id=2", "/?id=3"]);
  });

  it("knows an entry whose URL alone has changed, unless that could lose a page", async () => {
    const entry = (path, guid, title = guid) =>
      item(path, `<guid>${guid}</guid><title>${title}</title><pubDate>5 Mar 2024</pubDate>`);
    const entries = (visit) => [
      entry(`/kept?${visit}`, "kept"),
      entry(`/unfetched?${visit}`, "unfetched"),
      entry(`/retitled?${visit}`, "reused", `Issue ${visit}`),
      item(`/undated?${visit}`, "<guid>undated</guid><title>Today</title>"),
      entry("/twin?1", "twin"),
      entry(`/twin?${visit}`, "twin"),
    ];
    site.serve("/feed", rss(...entries(1)));
    const feed = await add("/feed");
    const { source_id } = await api.upload("What was fetched.", "page.txt");
    await larder.sql("update items set latest_source_id = $2 where feed_id = $1 and url !~ 'unfetched'", [
      feed.id,
      source_id,
    ]);
    site.serve("/feed", rss(...entries(2)));
    expect((await poll(feed)).health.last_poll.warnings).toEqual([expect.stringMatching(/new URL/)]);
    const added = await larder.sql("select url from items where feed_id = $1 and url ~ '[?]2' order by url", [feed.id]);
    expect(added.map(({ url }) => new URL(url).pathname)).toEqual(["/retitled", "/twin", "/undated", "/unfetched"]);
  });

  it("reads a feed and its robots.txt from a server that spoils its compression", async () => {
    const spoiled = (body) => (request, response) =>
      /gzip/.test(request.headers["accept-encoding"])
        ? response.writeHead(200, { "content-encoding": "gzip" }).end(Buffer.concat([gzipSync(body), Buffer.of(10)]))
        : response.end(body);
    site.serve("/robots.txt", spoiled("User-agent: *\nDisallow: /private"));
    site.serve("/feed", spoiled(rss("/a")));
    expect((await add("/feed")).health).toMatchObject({ error: null, new_items: 1 });
  });

  it("fetches again what has a later date, but never brings back a rejected or deleted item", async () => {
    const dated = (path, day) =>
      item(path, `<atom:updated xmlns:atom="http://www.w3.org/2005/Atom">2024-03-0${day}</atom:updated>`);
    site.serve("/feed", rss(...["/same", "/changed", "/rejected", "/deleted"].map((path) => dated(path, 1))));
    const feed = await add("/feed");
    const [deleted, rejected] = await api.all("/items");
    await api.post(`/items/${rejected.id}/review`, { decision: "reject" });
    await api.delete(`/items/${deleted.id}`);
    await forgetFetches();
    site.serve("/feed", rss(dated("/same", 1), ...["/changed", "/rejected", "/deleted"].map((path) => dated(path, 2))));
    expect((await poll(feed)).health.last_poll).toMatchObject({ new_items: 0, changed: 1 });
    expect(await awaitingFetch()).toEqual(["/changed"]);
    expect((await poll(feed)).health.last_poll.changed).toBe(0);
  });

  it.each(["an earlier date", "no date"])("fetches again what changed while being fetched, and had %s", async (had) => {
    const dated = (date) => urlset("/a").replace("</url>", `<lastmod>${date}</lastmod></url>`);
    const responses = [];
    site.serve("/a", (_request, response) => responses.push(response));
    site.serve("/map", had === "no date" ? urlset("/a") : dated("2024-03-01"));
    const other = await startLarder({ workers: ["discover", "fetch", "store-raw"] });
    onTestFinished(() => other.stop());
    api = other;
    const feed = await add("/map", { interpret: false });
    await until(() => responses.length > 0);
    site.serve("/a", "The second version.");
    site.serve("/map", dated(new Date(Date.now() + 1000).toISOString()));
    await poll(feed);
    responses[0].end("The first version.");
    await api.idle();
    const [{ id }] = await api.all("/items");
    expect(await api.text(`/items/${id}/file`)).toBe("The second version.");
  });

  it("does not fetch a whole site again because its sitemap prints the time of day", async () => {
    const dated = (day) => urlset(...Array(50).keys()).replaceAll("</url>", `<lastmod>2024-03-0${day}</lastmod></url>`);
    site.serve("/map", dated(1));
    const feed = await add("/map");
    site.serve("/map", dated(2));
    expect((await poll(feed)).health.last_poll).toMatchObject({
      changed: 0,
      warnings: [expect.stringMatching(/new date/)],
    });
  });

  it("filters by pattern, host and date, and takes what a change of settings lets in", async () => {
    const old = item("/news/old", "<pubDate>2001-01-01</pubDate>");
    site.serve("/feed", withEtag(rss("/news/a", "/café/b", "/news/c.pdf", "/shop/d", "http://127.0.0.9/news/e", old)));
    const settings = {
      include: ["/news/*", "/café/"],
      exclude: "\\.pdf$",
      allowed_hosts: ["127.0.0.1"],
      oldest: "2020-01-01",
    };
    const feed = await add("/feed", settings);
    expect(feed.health.last_poll.filtered).toBe(4);
    expect(await itemPaths()).toEqual(["/caf%C3%A9/b", "/news/a"]);
    expect(await api.patch(`/feeds/${feed.id}`, { exclude: null })).toMatchObject({
      exclude: null,
      oldest: "2020-01-01",
    });
    await poll(feed);
    expect(await itemPaths()).toContain("/news/c.pdf");
  });

  it("brings entries past the cap with the next poll, though the feed has not changed", async () => {
    site.serve("/feed", withEtag(rss("/a", "/b", "/c")));
    const feed = await add("/feed", { max_new_items: 2 });
    expect(feed.health.last_poll).toMatchObject({ new_items: 2, deferred: 1 });
    expect((await poll(feed)).health.last_poll).toMatchObject({ new_items: 1, deferred: 0 });
    expect((await poll(feed)).health.last_poll.unchanged).toBe(1);
  });

  it("keeps no validators from a poll that died before its last entries were saved", async () => {
    site.serve("/map", withEtag(urlset(...Array(1000).keys(), "/fatal")));
    await larder.sql("alter table items add constraint dies check (url not like '%/fatal') not valid");
    const feed = await api.post("/feeds", { url: site.url("/map") });
    await until(
      async () =>
        (await larder.sql("select from steps where subject_id = $1 and reason is not null", [feed.id])).length,
    );
    await larder.sql("alter table items drop constraint dies");
    expect((await polled(feed)).health).toMatchObject({ status: "ok", new_items: 1001 });
    expect(site.hits("/map").at(-1)?.headers).not.toHaveProperty("if-none-match");
  });

  it("is one poll however many ask while it runs", async () => {
    const release = [];
    site.serve("/feed", (_request, response) => release.push(() => response.end(rss("/a"))));
    const feed = await api.post("/feeds", { url: site.url("/feed") });
    await until(() => release.length);
    await Promise.all([1, 2, 3].map(() => api.post(`/feeds/${feed.id}/poll`)));
    release[0]();
    await polled(feed);
    expect(site.hits("/feed")).toHaveLength(1);
  });
});

describe("health", () => {
  it("shows a login page, an empty body and an HTTP error as failures, backs off, and recovers", async () => {
    site.serve("/feed", rss("/a"));
    const feed = await add("/feed", { every: "1m" });
    const faults = [
      [LOGIN, "NOT_A_FEED", 2],
      ["", "EMPTY_BODY", 4],
      [answer(500), "HTTP_ERROR", 8],
    ];
    for (const [route, code, minutes] of faults) {
      site.serve("/feed", route);
      const failing = await poll(feed);
      expect(failing.health).toMatchObject({
        status: "failing",
        error: { code },
        last_success_at: feed.health.last_success_at,
      });
      expect(minutesUntilNext(failing)).toBe(minutes);
    }
    site.serve("/feed", rss("/a", "/b"));
    const well = await poll(feed);
    expect([well.health.status, well.health.failures, minutesUntilNext(well)]).toEqual(["ok", 0, 1]);
    expect(await itemPaths()).toEqual(["/a", "/b"]);
  });

  it("remembers a permanent move, but not a temporary one or one to a login page", async () => {
    site.serve("/old", answer(301, { location: "/new" }));
    site.serve("/new", answer(302, { location: "/mirror" }));
    site.serve("/mirror", rss("/a"));
    const feed = await add("/old");
    expect(feed).toMatchObject({ url: site.url("/new"), moved_from: site.url("/old") });
    site.serve("/login", LOGIN);
    site.serve("/new", answer(301, { location: "/login" }));
    expect(await poll(feed)).toMatchObject({ url: site.url("/new"), health: { status: "failing" } });
    expect(site.hits("/old")).toHaveLength(1);
    expect(await add("/old")).toMatchObject({ id: feed.id });
  });

  it("pauses on 410 until it is resumed", async () => {
    site.serve("/feed", answer(410));
    const feed = await add("/feed");
    expect(feed).toMatchObject({ paused: true, next_poll_at: null, health: { error: { code: "FEED_GONE" } } });
    site.serve("/feed", rss("/a"));
    expect((await polled(await api.patch(`/feeds/${feed.id}`, { paused: false }))).health.status).toBe("ok");
  });

  it("obeys robots.txt and Retry-After, and says so", async () => {
    site.serve("/robots.txt", "User-agent: *\nDisallow: /private");
    expect((await add("/private/feed")).health.error.code).toBe("ROBOTS_DISALLOWED");
    expect(site.hits("/private/feed")).toEqual([]);
    site.serve("/feed", answer(429, { "retry-after": "600" }));
    const feed = await add("/feed", { every: "1m" });
    expect([feed.health.status, minutesUntilNext(feed)]).toEqual(["failing", 10]);
  });
});

describe("schedules", () => {
  it("polls by itself at an interval, until the feed is removed, whose items stay", async () => {
    site.serve("/feed", rss("/a"));
    const feed = await add("/feed", { every: "1s" });
    site.serve("/feed", rss("/b"));
    await until(async () => (await itemPaths()).length === 2);
    await api.delete(`/feeds/${feed.id}`);
    expect(await larder.sql("select from steps where subject_id = $1", [feed.id])).toEqual([]);
    expect(await itemPaths()).toEqual(["/a", "/b"]);
  });

  it("follows cron in a time zone, or nothing, and counts as idle meanwhile", async () => {
    site.serve("/feed", rss());
    const feed = await add("/feed", { every: "0 9 1 1 *", timezone: "Asia/Tokyo" });
    expect(new Date(Date.parse(feed.next_poll_at) + 30_000).toISOString()).toMatch(/-01-01T00:00/);
    expect((await api.get("/status")).idle).toBe(true);
    expect((await api.patch(`/feeds/${feed.id}`, { every: "manual" })).next_poll_at).toBeNull();
  });
});

describe("sitemap indexes", () => {
  it("reads each sitemap once, through loops and gzip, and lets a bad one fail alone", async () => {
    site.serve("/index.xml", withEtag(index("/index.xml", "/missing.xml", "/inner.xml", "/a.gz")));
    site.serve("/inner.xml", index("/index.xml", "/a.gz", "/b.gz", "/c.gz"));
    site.serve("/a.gz", gzipSync(urlset("/a")));
    site.serve("/b.gz", gzipSync(gzipSync(urlset("/b"))), { "content-encoding": "gzip" });
    site.serve("/c.gz", urlset("/c"));
    const feed = await add("/index.xml");
    expect(feed.health).toMatchObject({
      status: "ok",
      last_poll: { failed: 1, warnings: [expect.stringMatching(/missing.xml answered 404/)] },
    });
    expect(new Set(site.requests.map(({ path }) => path)).size).toBe(site.requests.length);
    site.serve("/c.gz", urlset("/c", "/d"));
    expect((await poll(feed)).health.last_poll.unchanged).toBe(1);
    expect(await itemPaths()).toEqual(["/a", "/b", "/c", "/d"]);
  });

  it("spares old sitemaps a request on a scheduled poll", async () => {
    site.serve("/index.xml", index("/a.xml"));
    site.serve("/a.xml", urlset("/a"));
    const feed = await add("/index.xml", { every: "1s" });
    await until(() => site.hits("/index.xml").length > 1);
    await polled(feed);
    await api.delete(`/feeds/${feed.id}`);
    expect(site.hits("/a.xml")).toHaveLength(1);
  });

  it("goes on where it was after the host asks for a moment, and fails if no sitemap can be read", async () => {
    site.serve("/index.xml", index("/a.xml", "/b.xml"));
    site.serve("/a.xml", urlset("/a"));
    site.serve("/b.xml", (request, response) => {
      site.serve("/b.xml", urlset("/b"));
      answer(429, { "retry-after": "1" })(request, response);
    });
    let feed = await add("/index.xml");
    // On a slow machine the moment outlasts the poll's patience, and the next poll brings the rest.
    if (feed.health.error) feed = await until(async () => (await poll(feed)).health.status === "ok" && feed);
    else expect([feed.health.new_items, site.hits("/a.xml").length]).toEqual([2, 1]);
    expect(await itemPaths()).toEqual(["/a", "/b"]);
    site.serve("/index.xml", index("/missing.xml"));
    expect((await poll(feed)).health.error.code).toBe("SITEMAPS_FAILED");
  });
});

describe("pages", () => {
  const names = (...hrefs) =>
    `<html>${hrefs.map((href) => `<link rel="alternate" type="application/rss+xml" href="${href}">`).join("")}<a href="/about">About</a>`;

  it("finds a home page's feed, and then polls that alone", async () => {
    site.serve("/", names("/dead.xml", "/feed.xml"));
    site.serve("/feed.xml", rss("/a"));
    const feed = await poll(await add("/"));
    expect(feed).toMatchObject({ url: site.url("/"), kind: "rss", found_urls: [site.url("/feed.xml")] });
    expect([site.hits("/").length, site.hits("/feed.xml").length, await itemPaths()]).toEqual([1, 2, ["/a"]]);
  });

  it("falls back on the sitemaps in robots.txt", async () => {
    site.serve("/", names());
    site.serve("/robots.txt", `Sitemap: ${site.url("/a.xml")}\nSitemap: /b.xml`);
    site.serve("/a.xml", urlset("/a"));
    site.serve("/b.xml", urlset("/b"));
    await add("/");
    expect(await itemPaths()).toEqual(["/a", "/b"]);
  });

  it("reads an endless listing to its bound, and fails when the selector finds nothing", async () => {
    site.serve("/news", (request, response) => {
      const page = Number(request.url.split("=")[1] ?? 1);
      response.end(
        `${names("/feed.xml")}<h2><a href="/story/${page}">Story</a></h2><a rel="next" href="?page=${page + 1}">›</a>`,
      );
    });
    const feed = await add("/news", { selector: "h2", max_pages: 2 });
    expect(await itemPaths()).toEqual(["/story/1", "/story/2"]);
    site.serve("/news", names());
    expect((await poll(feed)).health.error.message).toMatch(/selector "h2"/);
  });

  it("takes no links from a login page on the first poll", async () => {
    site.serve("/members", LOGIN);
    site.serve("/feed.xml", names());
    for (const path of ["/members", "/feed.xml"]) expect((await add(path)).health.error.code).toBe("NOT_A_FEED");
    expect(await itemPaths()).toEqual([]);
  });

  it("previews without adding, and tells a feed from a page that leads to one", async () => {
    const preview = (path, more = {}) => api.request("POST", "/feeds/preview", { url: site.url(path), ...more });
    site.serve("/", names("/feed.xml"));
    site.serve("/feed.xml", rss("/a", "/b"));
    site.serve("/file.pdf", Buffer.from("%PDF-1.7"));
    const entries = [{ url: site.url("/a"), title: null, published_at: null }];
    expect((await preview("/feed.xml", { exclude: ["/b"] })).body).toMatchObject({
      kind: "rss",
      is_feed: true,
      entries,
      filtered: 1,
    });
    expect((await preview("/")).body).toMatchObject({ kind: "rss", is_feed: false, url: site.url("/feed.xml") });
    expect((await preview("/", { find: false })).body).toMatchObject({ kind: "listing", is_feed: false });
    expect(await preview("/file.pdf")).toMatchObject({ status: 422, body: { code: "NOT_A_FEED" } });
    expect([await api.all("/feeds"), await itemPaths()]).toEqual([[], []]);
  });
});

describe("requests", () => {
  it("refuses a bad setting and names it", async () => {
    const refusals = [
      [{ url: "ftp://example.com/feed" }, /only http/],
      [{ every: "often" }, /every.*reads like 30m/],
      [{ every: "0 0 31 2 *" }, /every/],
      [{ every: "10ms" }, /from 1s/],
      [{ timezone: "Mars/Olympus" }, /timezone/],
      [{ include: ["(news"] }, /include.*regular expression/],
      [{ allowed_hosts: ["https://example.com/"] }, /allowed_hosts/],
      [{ selector: "h2[" }, /not a CSS selector/],
    ];
    for (const [settings, message] of refusals) {
      const { status, body } = await api.request("POST", "/feeds", { url: site.url("/feed"), ...settings });
      expect([Math.floor(status / 100), body.detail]).toEqual([4, expect.stringMatching(message)]);
    }
    expect(await api.all("/feeds")).toEqual([]);
  });

  it("keeps a feed to its tenant, its password to itself, and its settings from a second add", async () => {
    site.serve("/feed", rss());
    const url = site.url("/feed").replace("//", "//name:secret@");
    const feed = await polled(await api.post("/feeds", { url, every: "2h" }));
    expect(JSON.stringify(feed)).not.toContain("secret");
    expect(site.hits("/feed")[0]?.headers.authorization).toBe(`Basic ${btoa("name:secret")}`);
    expect(await api.post("/feeds", { url })).toMatchObject({ id: feed.id, created: false, every: "2h" });
    expect((await api.request("POST", "/feeds", { url, every: "3h" })).body).toMatchObject({
      code: "FEED_EXISTS",
      id: feed.id,
    });
    const other = await larder.newTenant();
    for (const [method, rest] of [
      ["GET", ""],
      ["PATCH", ""],
      ["DELETE", ""],
      ["POST", "/poll"],
    ]) {
      expect((await other.request(method, `/feeds/${feed.id}${rest}`)).status).toBe(404);
    }
    expect((await polled(feed)).health.status).toBe("ok");
  });
});

describe("a login in a feed's URL", () => {
  const withLogin = (login, path) => site.url(path).replace("//", `//${login}@`);
  const storedFeeds = async () =>
    JSON.stringify(await larder.sql("select f::text from feeds f union all select d::text from feed_documents d"));

  it.each(["name:secret", "secret"])("goes with all its documents, and is shown nowhere (%s)", async (login) => {
    site.serve("/old", answer(301, { location: "/index.xml" }));
    site.serve("/index.xml", index("/a.xml", withLogin(login, "/missing.xml")));
    site.serve("/a.xml", urlset("/a", withLogin(login, "/b")));
    const url = withLogin(login, "/old");
    const feed = await polled(await api.post("/feeds", { url }));
    await poll(await api.patch(`/feeds/${feed.id}`, { url: feed.url }));
    const sent = [...site.hits("/index.xml"), ...site.hits("/a.xml")].map(({ headers }) => headers.authorization);
    expect(sent).toEqual(Array(4).fill(`Basic ${btoa(login.includes(":") ? login : `${login}:`)}`));
    const shown = await Promise.all([
      ...["/feeds", "/items", "/events", "/audit"].map((path) => api.get(path)),
      api.post("/feeds/preview", { url }),
    ]);
    expect(JSON.stringify(shown)).not.toContain("secret");
    expect(await itemPaths()).toHaveLength(2);
    expect(await storedFeeds()).not.toContain("secret");
  });

  it("is encrypted when a discover worker finds it stored in the clear, and is still sent", async () => {
    site.serve("/feed", rss());
    const feed = await add("/feed");
    await larder.sql("update feeds set url = $2 where id = $1", [feed.id, withLogin("name:secret", "/feed")]);
    await (await larder.startWorkers("discover")).stop();
    expect(await storedFeeds()).not.toContain("secret");
    expect(await poll(feed)).toMatchObject({ url: withLogin("name:***", "/feed"), health: { status: "ok" } });
    expect(site.hits("/feed").at(-1)?.headers.authorization).toBe(`Basic ${btoa("name:secret")}`);
  });

  it("fails the poll when it cannot be decrypted, until it is given again", async () => {
    site.serve("/feed", rss());
    const url = withLogin("name:secret", "/feed");
    const feed = await polled(await api.post("/feeds", { url }));
    await larder.sql("update feeds set sealed_urls = sealed_urls || '\\x00' where id = $1", [feed.id]);
    expect((await poll(feed)).health.error).toMatchObject({ code: "CREDENTIALS_UNREADABLE" });
    await api.patch(`/feeds/${feed.id}`, { url: feed.url, every: "2h" });
    expect((await poll(feed)).health.error).toMatchObject({ code: "CREDENTIALS_UNREADABLE" });
    expect(site.hits("/feed")).toHaveLength(1);
    expect((await polled(await api.patch(`/feeds/${feed.id}`, { url }))).health.status).toBe("ok");
    expect(site.hits("/feed").at(-1)?.headers.authorization).toBe(`Basic ${btoa("name:secret")}`);
  });

  it("is not changed, or passed over in silence, by adding the feed again", async () => {
    site.serve("/feed", rss());
    await polled(await api.post("/feeds", { url: withLogin("name:old", "/feed") }));
    const { body } = await api.request("POST", "/feeds", { url: withLogin("name:new", "/feed") });
    expect(body).toMatchObject({ code: "FEED_EXISTS", detail: expect.stringMatching(/another login/) });
  });
});

describe("larder feed", () => {
  it("previews a file with no server", async () => {
    const cwd = await scratchFolder();
    await writeFile(join(cwd, "feed.xml"), rss(item("/a", "<title>First</title>")));
    const { stdout } = await runLarder(["feed", "preview", "feed.xml", "--base", "https://example.com/", "--json"], {
      cwd,
    });
    expect(JSON.parse(stdout)).toEqual({
      kind: "rss",
      entries: [{ url: "https://example.com/a", title: "First", published_at: null }],
    });
  });

  it("adds, polls, edits, lists and removes", async () => {
    const feed = (...args) => runLarder(["feed", ...args], { env: { LARDER_URL: api.url, LARDER_TOKEN: api.token } });
    const url = site.serve("/feed", rss("/a", "/b")).replace("//", "//name:secret@");
    expect((await feed("add", url, "--exclude", "/b")).stdout).toMatch(/1 new item, 1 filtered out/);
    site.serve("/feed", answer(404));
    expect(await feed("poll")).toMatchObject({ status: 1, stdout: expect.stringMatching(/failed: .*404/) });
    await feed("edit", url, "--pause", "--reset", "exclude");
    expect(JSON.parse((await feed("list", "--json")).stdout).data).toMatchObject([
      { url: url.replace("secret", "***"), paused: true, exclude: null },
    ]);
    expect((await feed("remove", url)).stderr).toMatch(/Removed http:..name:\*\*\*@/);
    expect(await api.all("/feeds")).toEqual([]);
  });
});
