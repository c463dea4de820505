import { createHash } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { exportOf, importInto } from "../archive/support.ts";
import { findMarker } from "../custody/find-marker.ts";
import { expectHealthy, keysOf, passDays, takeDown } from "../custody/support.ts";
import { openRawSite, openSite } from "../fetch/support.ts";
import { startLarder } from "../support/larder.ts";
import { pdf, textAt } from "../support/pdfs.ts";
import { runLarder } from "../support/processes.ts";
import { scratchFolder } from "../support/shared-services.ts";
import { answer, startSite } from "../support/site.ts";

let larder: Awaited<ReturnType<typeof startLarder>>;
let api: Awaited<ReturnType<typeof larder.newTenant>>;
let site: Awaited<ReturnType<typeof startSite>>;
beforeAll(async () => {
  larder = await startLarder({ env: { LARDER_LOG_LEVEL: "silent" } });
});
beforeEach(async () => {
  [api, site] = await Promise.all([larder.newTenant(), startSite()]);
});
afterEach(() => site.close());
afterAll(() => larder.stop());

const story = (word, count = 6) =>
  Array.from(
    { length: count },
    (_, at) =>
      `<p>On day ${at + 1} the ${word} ferry left the quay at dawn, with mail and flour for the outer islands.</p>`,
  ).join("");
const page = (title, body) =>
  `<!doctype html><title>${title}</title><main><article><h1>${title}</h1>${body}</article></main>`;
const links = (...paths) => page("Index", paths.map((path) => `<p><a href="${path}">${path}</a></p>`).join(""));
const WALL =
  '<!doctype html><title>Sign in</title><form><p>Please sign in to continue.</p><input type="password"></form>';
const full = (html) => `<content:encoded><![CDATA[${html}]]></content:encoded>`;
const item = (title, link, more = "") =>
  `<item><title>${title}</title>${link ? `<link>${link}</link>` : ""}${more}</item>`;
const note = (id, day, text) =>
  `<guid isPermaLink="false">${id}</guid><pubDate>${day} Mar 2024 09:00 GMT</pubDate><description>${text}</description>`;
const rss = (...items) => `<rss><channel><title>News</title>${items.join("")}</channel></rss>`;

async function settled({ id }) {
  await api.idle();
  return api.get(`/feeds/${id}`);
}
const follow = async (path, settings = {}) =>
  settled(await api.post("/feeds", { url: site.url(path), every: "manual", ...settings }));
const poll = async ({ id }) => settled(await api.post(`/feeds/${id}/poll`));
const itemPaths = async () => (await api.all("/items")).map(({ url }) => url.replace(site.origin, "")).sort();

async function byTitle(client = api) {
  const found = {};
  for (const each of await client.all("/items")) {
    found[each.fields.title] = { ...each, text: each.run && (await client.text(`/items/${each.id}/text`)) };
  }
  return found;
}

describe("a feed's entry", () => {
  it("is not dropped for a revision that the quota has no room for", async () => {
    api = await larder.newTenant({ storage_limit: 30_000 });
    const publish = (day, html) => site.serve("/feed", rss(item("Tides", "", note("a", day, "") + full(html))));
    publish(1, story("first", 2));
    const feed = await follow("/feed");
    publish(2, story("second", 900));
    expect(JSON.stringify(await poll(feed))).toContain("storage quota");
    const [{ id }] = await api.all("/items");
    expect(await api.text(`/items/${id}/artifacts/feed-entry`)).toContain("first ferry");
  });

  it("stands in for a page that is refused, gone, walled or a teaser, and for no other", async () => {
    site.serve("/robots.txt", "User-agent: *\nDisallow: /private");
    site.serve("/refused", answer(403));
    site.serve("/walled", WALL);
    site.serve("/teaser", page("teaser", story("teaser", 1)));
    site.serve("/whole", page("whole", story("whole", 7)));
    const names = ["refused", "private", "gone", "walled", "teaser", "whole"];
    const about = "<dc:creator>Ines Marsh</dc:creator><category>ferries</category>";
    const entries = names.map((name) => item(name, `/${name}`, about + full(story(name, name === "gone" ? 150 : 6))));
    site.serve("/feed", rss(...entries, item("bare", "/bare")));
    await follow("/feed");

    const items = await byTitle();
    for (const [at, name] of names.entries()) {
      expect(items[name]).toMatchObject({
        stage: "ready",
        text: expect.stringContaining(`On day 6 the ${name} ferry`),
        fields: { author: "Ines Marsh", categories: ["ferries"] },
        run: { extraction_completeness: "complete" },
      });
      expect(await api.text(`/items/${items[name].id}/artifacts/feed-entry`)).toBe(entries[at]);
    }
    const reasons = [/feed's entry.*403/, /robots/, /404/, /login page/, /only a part/];
    expect(names.map((name) => items[name].text_from_feed)).toEqual([
      ...reasons.map((each) => expect.stringMatching(each)),
      null,
    ]);
    expect(items.bare).toMatchObject({ stage: "failed", error: { code: "HTTP_ERROR" } });
    expect(await api.all(`/items/${items.whole.id}/captures`)).toHaveLength(1);
    const events = (await api.get("/events")).data.filter(({ item_id }) => item_id === items.walled.id);
    expect(events.map(({ type }) => type)).toEqual(["item.ready"]);

    site.serve("/refused", page("refused", story("refused", 8)));
    for (const name of ["refused", "teaser", "gone"]) await api.post(`/items/${items[name].id}/refetch`);
    await api.idle();
    const again = await byTitle();
    expect(again.refused).toMatchObject({ text_from_feed: null, text: expect.stringContaining("day 8") });
    for (const name of ["teaser", "gone"])
      expect(again[name]).toMatchObject({ stage: "ready", has_update: false, text: items[name].text });
    await expectHealthy(api);
  });

  it("is read from Atom and JSON Feed too, and again when it changes", async () => {
    const atom = (
      updated,
      words,
    ) => `<a:feed xmlns:a="http://www.w3.org/2005/Atom"><a:author><a:name>Desk</a:name></a:author>
      <a:entry><a:id>urn:1</a:id><a:title>Atom</a:title><a:link href="/gone"/><a:updated>${updated}</a:updated><a:category term="tides"/>
      <a:content type="xhtml"><div><p>${words} &lt;b&gt;</p><p>at <a href="/quay">the quay</a></p></div></a:content></a:entry></a:feed>`;
    site.serve("/atom", atom("2024-03-01T00:00:00Z", "Low water"));
    const attachments = [{ url: "/a.mp3", mime_type: "audio/mpeg" }];
    const entry = { id: "1", title: "JSON", url: "/away", content_text: "1 < 2", tags: ["sums"], attachments };
    site.serve("/json", JSON.stringify({ version: "https://jsonfeed.org/version/1.1", items: [entry] }));
    const [feed] = await Promise.all([follow("/atom"), follow("/json")]);
    await api.idle();
    expect(await byTitle()).toMatchObject({
      Atom: { text: "Low water <b>\n\nat the quay", fields: { author: "Desk", categories: ["tides"] } },
      JSON: { text: "1 < 2", fields: { categories: ["sums"], enclosures: [{ url: site.url("/a.mp3") }] } },
    });
    site.serve("/atom", atom("2024-03-02T00:00:00Z", "High water"));
    await poll(feed);
    expect((await byTitle()).Atom).toMatchObject({ text: expect.stringContaining("High water"), has_update: true });
  });

  it("arrives without a link, once, whatever becomes of its GUID", async () => {
    const outages = (prefix, last) =>
      [1, 2, 3].map((n) => item(`Outage ${n}`, "", note(prefix + n, n, n === 3 ? last : `Pier ${n} shut.`)));
    site.serve("/feed", rss(...outages("a", "Pier 3 shut.")));
    const feed = await follow("/feed");
    site.serve("/feed", rss(...outages("b", "Pier 3 shut.")));
    expect((await poll(feed)).health.new_items).toBe(0);
    site.serve("/feed", rss(...outages("a", "Pier 3 is open again.")));
    expect((await poll(feed)).health.new_items).toBe(0);
    expect(await byTitle()).toMatchObject({
      "Outage 1": { url: null, stage: "ready", text: "Pier 1 shut." },
      "Outage 2": { text: "Pier 2 shut." },
      "Outage 3": { text: "Pier 3 is open again." },
    });
    await expectHealthy(api);
  });

  it("arrives when it shares its link, and leaves the link's item to the entry that it was made from", async () => {
    site.serve("/changes", page("Changes", story("changes")));
    const release = (n) => item(`Release ${n}`, `/changes#v${n}`, note(`r${n}`, n, `It adds gauge ${n}.`));
    const episode = (n) =>
      item(`Episode ${n}`, "/show", `${note(`e${n}`, n, "")}<enclosure url="/${n}.mp3" length="9"/>`);
    site.serve("/feed", rss(release(1), episode(2), episode(1)));
    const feed = await follow("/feed");
    // As version 0.1.0 stored it.
    await larder.sql("update items set options = '{}' where url = $1", [site.url("/changes#v1")]);
    site.serve("/feed", rss(release(3), release(2), release(1), episode(2), episode(1)));
    expect((await poll(feed)).health.new_items).toBe(2);
    site.serve("/feed", rss(release(4), episode(2)));
    expect((await poll(feed)).health.new_items).toBe(1);
    expect((await poll(feed)).health.new_items).toBe(0);
    const items = await byTitle();
    expect(Object.keys(items).sort()).toEqual([
      "Changes",
      "Episode 1",
      "Episode 2",
      "Release 2",
      "Release 3",
      "Release 4",
    ]);
    for (const n of [2, 3, 4])
      expect(items[`Release ${n}`]).toMatchObject({ text: `It adds gauge ${n}.`, duplicate_of: null });
    expect(items["Episode 1"]).toMatchObject({
      stage: "ready",
      fields: { enclosures: [{ url: site.url("/1.mp3"), bytes: 9 }] },
    });
    expect(site.hits("/show")).toHaveLength(1);

    await takeDown(api, { url: site.url("/show") });
    await api.idle();
    expect((await api.item(items["Episode 1"].id)).error.code).toBe("TAKEN_DOWN");
  });

  it("goes with its item into an archive, and in a takedown or at the end of its retention", async () => {
    const marker = `zq${crypto.randomUUID().slice(0, 8)}`;
    site.serve(
      "/feed",
      rss(item("Long", "/long", full(story(marker, 150))), item("Short", "", full(story("short", 150)))),
    );
    const feed = await follow("/feed");
    const copy = await larder.newTenant();
    await importInto(copy, await exportOf(api));
    await copy.idle();
    const [own, copied] = [await byTitle(), await byTitle(copy)];
    expect([copied.Long.text, copied.Short.text]).toEqual([own.Long.text, own.Short.text]);
    await copy.post(`/feeds/${(await copy.all("/feeds"))[0].id}/poll`);
    await copy.idle();
    expect(await copy.all("/items")).toHaveLength(2);

    expect(await findMarker(larder, marker)).not.toEqual([]);
    for (const client of [api, copy]) await takeDown(client, { url: site.url("/long") });
    await poll(feed);
    await copy.idle();
    expect(await findMarker(larder, marker)).toEqual([]);
    for (const _ of [1, 2]) {
      await passDays(larder, api, 400);
      await api.post("/gc", {});
    }
    expect(await keysOf(larder, api)).toEqual([]);
    await expectHealthy(api);
  });

  it("is filtered on its title, author and category before anything is fetched", async () => {
    const entry = (path, title, author, category) =>
      item(title, path, `<author>desk@example.com (${author})</author><category>${category}</category>`);
    site.serve(
      "/feed",
      rss(
        entry("/kept", "Tides", "Ines Marsh", "Art"),
        entry("/advert", "[Sponsored] Boats", "Ines Marsh", "art"),
        entry("/robot", "Tides", "Newsbot 9", "art"),
        entry("/party", "Tides", "Ines Marsh", "party"),
      ),
    );
    const feed = await follow("/feed", {
      exclude_title: "[sponsored]",
      exclude_author: "/bot \\d/",
      include_category: "art",
    });
    expect(feed.health.last_poll.filtered).toBe(3);
    expect(site.requests.map(({ path }) => path)).toEqual(["/robots.txt", "/feed", "/kept"]);
  });
});

describe("a feed", () => {
  it("is read back through its archives", async () => {
    const atom = (link, more = "") => `<feed>${more}<entry><link href="${link}"/></entry></feed>`;
    site.serve("/feed", atom("/new", '<link rel="prev-archive" href="/2023"/>'));
    site.serve("/2023", atom("/old"));
    await follow("/feed", { max_pages: 5 });
    expect(await itemPaths()).toEqual(["/new", "/old"]);
  });

  it("is looked for again on its home page when it dies, but not replaced by the comments", async () => {
    const home = (...feeds) =>
      `<html>${feeds.map((href) => `<link rel="alternate" type="application/rss+xml" href="${href}">`).join("")}`;
    site.serve("/", home("/old.xml", "/comments.xml"));
    site.serve("/old.xml", rss(item("A", "/a")));
    site.serve("/comments.xml", rss(item("Re", "/re")));
    const feed = await follow("/");
    site.serve("/old.xml", answer(404));
    expect(await poll(feed)).toMatchObject({ found_urls: [site.url("/old.xml")], health: { status: "failing" } });
    site.serve("/", home("/new.xml"));
    site.serve("/new.xml", rss(item("A", "/a"), item("B", "/b")));
    expect(await poll(feed)).toMatchObject({ found_urls: [site.url("/new.xml")], health: { status: "ok" } });
    expect(await itemPaths()).toEqual(["/a", "/b"]);
  });
});

describe("a listing with a depth", () => {
  it("goes through the years to their PDFs, within its site, and finds a later one", async () => {
    const elsewhere = await openSite();
    site.serve("/minutes/", links("2023.html", "2024.html", "drafts.html", elsewhere.url("/x.html")));
    for (const year of [2023, 2024]) {
      site.serve(`/minutes/${year}.html`, links(`${year}.pdf`, "deeper.html", "./"));
      site.serve(`/minutes/${year}.pdf`, pdf([textAt(72, 700, `Minutes of ${year}`)]));
    }
    const feed = await follow("/minutes/", { depth: 2, include: "\\.pdf$", exclude: "drafts" });
    expect((await api.all("/items")).map(({ stage }) => stage)).toEqual(["ready", "ready"]);
    site.serve("/minutes/2024.html", links("2024.pdf", "late.pdf"));
    await poll(feed);
    expect(await itemPaths()).toEqual(["/minutes/2023.pdf", "/minutes/2024.pdf", "/minutes/late.pdf"]);
    expect([...elsewhere.requests, ...site.hits("/minutes/drafts.html"), ...site.hits("/minutes/deeper.html")]).toEqual(
      [],
    );
  });

  function serveManual() {
    const menu = '<nav><a href="a">A</a> <a href="b">B</a> <a href="/shop">Shop</a></nav>';
    const chapters = { "": ["/blog"], a: ["c", "b#top"], b: ["c?utm_source=b"], c: ["d"], d: ["e", "a"], e: [] };
    for (const [name, onward] of Object.entries(chapters)) {
      const body = story(`chapter ${name}`) + onward.map((href) => `<a href="${href}">Next</a>`).join("");
      site.serve(`/docs/${name}`, page(`Chapter ${name}`, body) + menu);
    }
    return ["a", "b", "c", "d", "e"].map((name) => `/docs/${name}`);
  }

  it("takes a documentation site whole, asking for each URL once", async () => {
    const chapters = serveManual();
    await follow("/docs/", { depth: 9, include: "/docs/" });
    expect(await itemPaths()).toEqual(chapters);
    expect(site.requests.map(({ path }) => path).sort()).toEqual(["/docs/", ...chapters, "/robots.txt"]);
    expect((await byTitle())["Chapter d"]).toMatchObject({ stage: "ready", capture: { fetch_status: 200 } });
    await expectHealthy(api);
  });

  it("stops at the cap, and goes on with the next poll", async () => {
    const chapters = serveManual();
    const feed = await follow("/docs/", { depth: 9, include: "/docs/", max_new_items: 3 });
    expect(await itemPaths()).toEqual(chapters.slice(0, 3));
    await poll(feed);
    expect(await itemPaths()).toEqual(chapters);
  });

  it("ends a calendar, endless parameters and an endless path", async () => {
    const endless = (onward) => (request, response) =>
      response.writeHead(200, { "content-type": "text/html" }).end(links(...onward(request.url)));
    site.serve("/", links("/calendar?month=1", "/filter?a", "/loop/"));
    site.serve(
      "/calendar",
      endless((url) => [`?month=${Number(url.split("=")[1]) + 1}`]),
    );
    site.serve(
      "/filter",
      endless((url) => [`${url}&b`, `${url}&c`, `${url}&d`]),
    );
    for (let depth = 1; depth < 20; depth++) site.serve(`/${"loop/".repeat(depth)}`, links("loop/"));
    const feed = await follow("/", { depth: 100, include: "\\.pdf$" });
    const count = (start) => site.requests.filter(({ path }) => path.startsWith(start)).length;
    expect([count("/calendar"), count("/filter"), count("/loop")]).toEqual([9, 54, 3]);
    expect(feed.health).toMatchObject({
      status: "ok",
      last_poll: { warnings: expect.arrayContaining([expect.stringMatching(/for ever/)]) },
    });
  });
});

describe("identity", () => {
  it.each([
    ["together", [["/story", "/s/1", "/s/2"]]],
    ["one by one", [["/s/1"], ["/story"], ["/s/2"]]],
  ])("marks URLs that end at one page, added %s", async (_how, rounds) => {
    site.serve("/story", (_request, response) =>
      response.end(`${page("Story", story("night"))}<!-- ${Math.random()} -->`),
    );
    for (const path of ["/s/1", "/s/2"]) site.serve(path, answer(301, { location: `/story?utm_source=${path}` }));
    for (const paths of rounds) await api.ingest(paths.map((path) => site.url(path)));
    for (const refetched of [false, true]) {
      if (refetched) for (const { id } of await api.all("/items")) await api.post(`/items/${id}/refetch`);
      await api.idle();
      const items = await api.all("/items");
      const first = items.find(({ duplicate_of }) => duplicate_of === null);
      expect(items.filter((each) => each !== first).map((each) => each.duplicate_of)).toEqual([first.id, first.id]);
    }
  });

  it("keeps routes apart, and unwraps the links of alert feeds", async () => {
    site.serve("/app", page("App", story("app")));
    const routes = await api.ingest(
      ["#/install", "#/usage", "#!faq", "", "#top", "#/"].map((end) => site.url(`/app${end}`)),
    );
    expect(new Set(routes.map(({ id }) => id)).size).toBe(4);
    expect(routes.slice(0, 3).map((each) => each.duplicate_of)).toEqual([null, null, null]);

    const wrap = (path, id) =>
      `https://www.google.com/url?rct=j&amp;url=${encodeURIComponent(site.url(path))}&amp;usg=${id}`;
    site.serve("/alerts", rss(item("Known", wrap("/app", 1)), item("New", wrap("/new", 2))));
    expect((await follow("/alerts", { allowed_hosts: "127.0.0.1" })).health.new_items).toBe(1);
    expect(site.hits("/new")).toHaveLength(1);
  });

  it("finds the items that version 0.1.0 stored under a route or a wrapper", async () => {
    const wrapper = `https://www.google.com/url?url=${encodeURIComponent(site.url("/story"))}`;
    const stored = [
      [site.url("/app#/install"), site.url("/app")],
      [wrapper, wrapper],
    ];
    const ids = (await api.ingest([site.url("/1"), site.url("/2")])).map(({ id }) => id);
    for (const [at, [url, identity]] of stored.entries()) {
      const hash = createHash("sha256").update(identity).digest("hex");
      await larder.sql("update items set url = $1, url_hash = $2 where id = $3", [url, hash, ids[at]]);
    }
    const { data } = await api.post("/items", { urls: [...stored.map(([url]) => url), site.url("/app#/usage")] });
    expect(data).toMatchObject([{ id: ids[0] }, { id: ids[1] }, { created: true }]);
    site.serve("/feed", rss(...stored.map(([url]) => item("Old", url))));
    expect((await follow("/feed")).health.new_items).toBe(0);
    await takeDown(api, { url: stored[0][0] });
    expect((await api.item(ids[0])).error.code).toBe("TAKEN_DOWN");
  });
});

describe("what people bring", () => {
  async function add(name, content, ...args) {
    const cwd = await scratchFolder();
    await writeFile(join(cwd, name), content);
    const ending = await runLarder(["add", ...args], { cwd, env: { LARDER_URL: api.url, LARDER_TOKEN: api.token } });
    await api.idle();
    return ending;
  }

  it("keeps a bookmark's title, tags and date, also for a dead link or a known one", async () => {
    await api.ingest([site.serve("/known", page("Known", story("known")))]);
    const rows = [
      `Lost notes,${site.url("/dead")},1300000000,sea|old maps`,
      `Mine,${site.url("/known")},1600000000,boats`,
    ];
    await add("export.csv", ["title,url,time_added,tags", ...rows].join("\n"), "--list", "export.csv");
    expect(await byTitle()).toMatchObject({
      "Lost notes": { stage: "failed", fields: { tags: ["sea", "old maps"], saved_at: "2011-03-13T07:06:40.000Z" } },
      Known: { fields: { tags: ["boats"], saved_at: "2020-09-13T12:26:40.000Z" } },
    });
    await expectHealthy(api);
  });

  it("files a saved copy under its URL", async () => {
    const [walled] = await api.ingest([site.serve("/walled", WALL)]);
    expect(walled.error.message).toContain("--url");
    await add("saved.html", page("Saved", story("saved")), "saved.html", "--url", walled.url);
    const fresh = await api.ingestFile(page("Fresh", story("fresh")), "fresh.html", { url: site.url("/fresh") });
    expect(fresh).toMatchObject({ url: site.url("/fresh"), stage: "ready" });
    expect(site.hits("/fresh")).toEqual([]);
    await api.post(`/items/${walled.id}/refetch`);
    await api.idle();
    expect((await byTitle()).Saved).toMatchObject({ id: walled.id, stage: "ready" });

    await takeDown(api, { url: site.url("/fresh") });
    for (const [url, code] of [
      [site.url("/fresh"), "TAKEN_DOWN"],
      ["fresh", "INVALID_URL"],
    ])
      expect((await api.request("POST", `/uploads?url=${encodeURIComponent(url)}`, Buffer.from("new"))).body.code).toBe(
        code,
      );
    await expectHealthy(api);
  });
});

it("names and reads a download by its Content-Disposition, and reads a server with sloppy headers", async () => {
  const headers = { "content-disposition": 'attachment; filename="tides.csv"' };
  const sloppy = await openRawSite(() => `HTTP/1.1 200 OK\nSet-Cookie: a=\x01\n\n${page("Odd", story("odd"))}`);
  const [table, odd] = await api.ingest([
    site.serve("/get.php?id=7", "quay,metres\nwest,4.1\n", headers),
    sloppy.url("/a"),
  ]);
  expect(table).toMatchObject({ original_filename: "tides.csv", source: { mime: "text/csv" } });
  expect(odd).toMatchObject({ stage: "ready", fields: { title: "Odd" } });
});
