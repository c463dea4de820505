import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { download, expectHealthy, keysOf, sha256, takeDown } from "../custody/support.ts";
import { startLarder } from "../support/larder.ts";
import { pdf, textAt } from "../support/pdfs.ts";
import { answer, startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import {
  assetsOf,
  bytesAt,
  CSS,
  figure,
  illustrated,
  outcomesOf,
  picture,
  refetch,
  replayOf,
  sheet,
  storedHashes,
  story,
} from "./support.ts";

const FONT = Buffer.concat([Buffer.from("wOF2\0\x01\0\0", "latin1"), Buffer.alloc(64)]);

let [larder, site, client] = [];
beforeAll(async () => {
  const env = { LARDER_MAX_ASSETS: "12", LARDER_MAX_ASSET_SIZE: "50KB", LARDER_MAX_ARTICLE_PAGES: "3" };
  larder = await startLarder({ env: { ...env, LARDER_FETCH_BACKOFF: "10ms" } });
});
beforeEach(async () => {
  [client, site] = await Promise.all([larder.newTenant(), startSite()]);
});
afterEach(async () => {
  await site.close();
  await expectHealthy(client);
});
afterAll(() => larder.stop());

const textOf = ({ id }) => client.text(`/items/${id}/text`);
const detailsOf = async ({ run }) => (await client.get(`/runs/${run.id}`)).details;
const found = async (words) => (await client.all(`/items?q=${words}`)).map(({ id }) => id);

describe("a captured page", () => {
  test("keeps its style sheet and chart, and is shown with them once the site has gone", async () => {
    const {
      css,
      charts,
      items: [item],
    } = await illustrated(client, site, "weirs");
    await site.close();
    expect(await assetsOf(client, item)).toMatchObject([
      { url: site.url("/site.css"), content_hash: sha256(css), mime: "text/css", error: null },
      { url: site.url("/weirs.png"), content_hash: sha256(charts[0]), mime: "image/png", error: null },
    ]);
    const markdown = await client.text(`/items/${item.id}/text?format=markdown`);
    expect(markdown).toContain(`![Levels by month](${site.url("/weirs.png")})`);
    expect(markdown).toContain("The levels.");

    const { sheets, pictures, headers, url } = await replayOf(client, item);
    expect([String(await bytesAt(sheets[0])), await bytesAt(pictures[0])]).toEqual([css, charts[0]]);
    expect(headers.get("content-security-policy")).toMatch(/^sandbox; default-src 'none'/);
    const original = (await download(client, item.id)).bytes;
    expect([sha256(original), await bytesAt(`${url}?download=true`)]).toEqual([item.source.content_hash, original]);
    expect(item.has_thumbnail).toBe(true);
    expect((await client.request("GET", `/items/${item.id}/thumbnail`)).headers.get("content-type")).toBe("image/webp");
  });

  test("keeps what its mode asks for", async () => {
    for (const name of ["lead", "small", "large", "wide", "narrow", "lazy", "logo", "paper"]) {
      site.serve(`/${name}.png`, await picture());
    }
    site.serve("/css/a.css", '@import "b.css"; body { background: url(../paper.png) }', CSS);
    site.serve("/css/b.css", "@import url(a.css); @font-face { src: url(f.woff2), url(f.ttf) }", CSS);
    site.serve("/css/f.woff2", FONT);
    const head = `${sheet("/css/a.css")}<meta property="og:image" content="/lead.png">`;
    const inside = `<img srcset="small.png 400w, large.png 800w"><img src="data:," data-src="lazy.png">
      <picture><source media="(min-width: 50em)" srcset="wide.png"><img src="narrow.png"></picture>`;
    const urlOf = (subject) =>
      site.serve(`/${subject}`, story(subject, { head, inside, around: '<img src="logo.png">' }));
    const keptWith = async (subject, options) =>
      Object.keys(await outcomesOf(client, (await client.ingest([urlOf(subject)], options))[0])).sort();

    expect([await keptWith("locks", { assets: "none" }), await keptWith("piers", { interpret: false })]).toEqual([
      [],
      [],
    ]);
    expect(site.requests.map(({ path }) => path)).toEqual(["/robots.txt", "/locks", "/piers"]);
    const content = ["a.css", "large.png", "lazy.png", "lead.png", "narrow.png", "wide.png"];
    expect(await keptWith("dams")).toEqual(content);
    const entry = `<item><link>${urlOf("fords")}</link></item>`;
    const feed = site.serve("/feed.xml", `<rss version="2.0"><channel><title>Rivers</title>${entry}</channel></rss>`);
    await client.post("/feeds", { url: feed, assets: "all" });
    await client.idle();
    const outcomes = await outcomesOf(client, (await client.all("/items"))[0]);
    expect(Object.keys(outcomes).sort()).toEqual(
      [...content, "b.css", "f.woff2", "logo.png", "paper.png", "small.png"].sort(),
    );
    expect(new Set(Object.values(outcomes))).toEqual(new Set(["text/css", "image/png", "font/woff2"]));
    expect([site.hits("/css/a.css").length, site.hits("/lead.png").length]).toEqual([1, 1]);
    expect(await keysOf(larder, client, ["thumb"])).toHaveLength(1);
  });

  test("is ready without its assets, and says why each one is missing", async () => {
    const slow = {};
    site.serve("/robots.txt", "User-agent: *\nDisallow: /private");
    site.serve("/slow.png", (_request, response) => Object.assign(slow, { response }));
    site.serve("/broken.png", answer(500));
    site.serve("/notice.png", "<!doctype html><p>No such picture", { "content-type": "text/html" });
    site.serve("/huge.png", Buffer.concat([await picture(), Buffer.alloc(60_000)]));
    const names = ["slow", "gone", "broken", "notice", "huge", "private", "http://pictures.example/far"];
    const inside = names.map((name) => figure(`${name}.png`)).join("");
    const {
      data: [{ id }],
    } = await client.post("/items", { urls: [site.serve("/a", story("sluices", { inside }))] });
    await until(() => slow.response, "the request for the slow picture");
    const {
      data: [next],
    } = await client.post("/items", { urls: [site.serve("/b", story("culverts"))] });
    await client.untilStage(next.id, "ready");
    expect(await client.item(id)).toMatchObject({ stage: "ready", waiting: null });

    slow.response.end(await picture());
    await client.idle();
    expect(await outcomesOf(client, { id })).toEqual({
      "slow.png": "image/png",
      "gone.png": "HTTP_ERROR",
      "broken.png": "HTTP_ERROR",
      "notice.png": "WRONG_TYPE",
      "huge.png": "TOO_LARGE",
      "private.png": "ROBOTS_DISALLOWED",
      "far.png": "HOST_NOT_ALLOWED",
    });
    expect(await client.item(id)).toMatchObject({ stage: "ready", run: { extraction_completeness: "complete" } });
    expect([site.hits("/private.png"), (await storedHashes(larder, client)).length]).toEqual([[], 3]);
    expect((await replayOf(client, { id })).html).not.toMatch(/src="(?![^"]*\/api\/v1\/links\/)/);
  });

  test("keeps no more assets than the limit and the quota allow", async () => {
    const chart = await picture();
    const inside = Array.from({ length: 20 }, (_, at) => figure(site.serve(`/${at}.png`, chart))).join("");
    const [item] = await client.ingest([site.serve("/many", story("eddies", { inside }))]);
    expect(Object.values(await outcomesOf(client, item))).toEqual([...Array(12).fill("image/png"), "LIMIT_EXCEEDED"]);
    expect((await client.get("/status")).usage.storage_bytes).toBe(item.source.byte_size + chart.length);

    const page = story("pools", { inside: figure("0.png") });
    const poor = await larder.newTenant({ storage_limit: page.length + 10 });
    const [kept] = await poor.ingest([site.serve("/one", page)]);
    expect([kept.stage, await outcomesOf(poor, kept)]).toEqual(["ready", { "0.png": "STORAGE_QUOTA_EXCEEDED" }]);
  });

  test("gives another site no login of the tenant's", async () => {
    const other = await startSite({ "/x.png": await picture() }, { host: "127.0.0.2" });
    site.serve("/y.png", await picture());
    await client.post("/host-credentials", { origin: other.origin, headers: { authorization: "Bearer secret" } });
    const url = site.serve("/a", story("banks", { inside: figure(other.url("/x.png")) + figure("y.png") }));
    await client.ingest([url.replace("//", "//reader:sesame@")]);
    await other.close();
    expect([other.hits("/x.png")[0], site.hits("/y.png")[0]].map(({ headers }) => headers.authorization)).toEqual([
      undefined,
      `Basic ${btoa("reader:sesame")}`,
    ]);
  });

  test("gets its assets on a refetch, and never on a reinterpretation", async () => {
    site.serve("/site.css", "p { margin: 0 }", CSS);
    const [item] = await client.ingest([site.serve("/old", story("mills", { head: sheet("site.css") }))], {
      assets: "none",
    });
    // As an earlier release stored it.
    await larder.sql("update captures set assets = null where item_id = $1", [item.id]);
    await larder.sql("update items set options = '{}' where id = $1", [item.id]);
    await client.post(`/sources/${item.source.id}/reinterpret`, {});
    await client.idle();
    expect(site.hits("/site.css")).toEqual([]);
    await larder.sql("update runs set details = details #- '{metadata,has_assets}' where source_id = $1", [
      item.source.id,
    ]);
    expect(await outcomesOf(client, await refetch(client, item))).toEqual({ "site.css": "text/css" });
  });

  test("keeps each capture's own picture, and the last copy of one that has gone", async () => {
    const {
      css,
      charts,
      items: [item],
    } = await illustrated(client, site, "tides");
    const newer = await picture();
    site.serve("/tides.png", newer);
    site.serve("/site.css", answer(404));
    await refetch(client, item);
    const [now, then] = [await replayOf(client, item), await replayOf(client, item, `page:${item.capture.id}`)];
    expect([await bytesAt(now.pictures[0]), await bytesAt(then.pictures[0])]).toEqual([newer, charts[0]]);
    expect((await assetsOf(client, item))[0]).toMatchObject({
      content_hash: sha256(css),
      error: { code: "HTTP_ERROR" },
    });
  });

  test("asks conditionally on a refetch, and not at all while it is watched and unchanged", async () => {
    site.serve("/site.css", ({ headers }, response) =>
      response.writeHead(headers["if-none-match"] ? 304 : 200, { ...CSS, etag: '"1"' }).end("p { margin: 0 }"),
    );
    const [item] = await client.ingest([site.serve("/a", story("gauges", { head: sheet("site.css") }))]);
    await refetch(client, item);
    await refetch(client, item, { every: "1h" });
    expect(site.hits("/site.css").map(({ headers }) => headers["if-none-match"])).toEqual([undefined, '"1"']);
    expect(await outcomesOf(client, item)).toEqual({ "site.css": "text/css" });
  });
});

describe("an article in several pages", () => {
  const pager = (href) => `<nav class="pagination"><a rel="next" href="${href}">Next page</a></nav>`;
  const part = (subject, next = undefined, inside = "") =>
    story(subject, { title: "A long read", inside: inside + (next ? pager(next) : "") });

  test("is one item, ready once with all of its text, and keeps each page's bytes and pictures", async () => {
    site.serve("/chart.png", await picture());
    const [second, third] = [part("herons", "p3.html", figure("chart.png")), part("voles")];
    site.serve("/p2.html", second);
    site.serve("/p3.html", third);
    const [item] = await client.ingest([site.serve("/p1.html", part("otters", "p2.html"))]);
    const text = await textOf(item);
    expect(text).toMatch(/otters.*herons.*voles/s);
    expect([text.split("A long read").length <= 2, item.run.extraction_completeness]).toEqual([true, "complete"]);
    const assets = await assetsOf(client, item);
    const pages = assets.filter(({ role }) => role === "page");
    expect(await Promise.all(pages.map(({ id }) => client.text(`/items/${item.id}/assets/${id}/file`)))).toEqual([
      second,
      third,
    ]);
    expect([assets.length, await found("voles"), (await client.all(`/sources/${item.source.id}/runs`)).length]).toEqual(
      [3, [item.id], 1],
    );

    await site.close();
    const next = /rel="next" href="([^"]+)"/.exec((await replayOf(client, item)).html)[1];
    expect(String(await bytesAt(next))).toContain("herons");
    await client.post(`/sources/${item.source.id}/reinterpret`, {});
    await client.idle();
    expect(await textOf(item)).toBe(text);
  });

  test("is partial while a page is missing, whole after a refetch, and stays whole", async () => {
    const [item] = await client.ingest([site.serve("/read/", part("otters", "/read/2/"))]);
    expect(item.run.extraction_completeness).toBe("partial");
    expect((await detailsOf(item)).skipped).toEqual([expect.stringMatching(/read\/2\/, was not read: .*404/)]);
    site.serve("/read/2/", part("herons"));
    const whole = await refetch(client, item);
    expect([whole.run.extraction_completeness, await found("herons")]).toEqual(["complete", [item.id]]);
    site.serve("/read/2/", `${part("herons")}<!-- served at noon -->`);
    expect((await refetch(client, item)).run.id).toBe(whole.run.id);
    site.serve("/read/2/", answer(404));
    expect((await refetch(client, item)).run.id).toBe(whole.run.id);
  });

  test("ends at the limit and says so", async () => {
    for (const n of [2, 3, 4]) site.serve(`/read?page=${n}`, part(`reach${n}`, `?page=${n + 1}`));
    const [item] = await client.ingest([site.serve("/read", part("otters", "?page=2"))]);
    expect((await detailsOf(item)).skipped).toEqual([expect.stringContaining("LARDER_MAX_ARTICLE_PAGES")]);
    expect([await found("reach3"), site.hits("/read?page=4")]).toEqual([[item.id], []]);
  });

  test("does not take in another story, or itself again", async () => {
    site.serve("/review-2", story("herons"));
    const urls = [site.serve("/review", part("otters", "/review-2")), site.serve("/same", part("voles", "?page=2"))];
    for (const item of await client.ingest(urls)) {
      expect([item.run.extraction_completeness, await assetsOf(client, item)]).toEqual(["complete", []]);
    }
    expect(await found("herons")).toEqual([]);
  });

  test("is taken down with its second page", async () => {
    const second = site.serve("/read/2", part("herons"));
    const [item] = await client.ingest([site.serve("/read", part("otters", second))]);
    await takeDown(client, { url: second });
    expect([(await client.item(item.id)).error.code, await keysOf(larder, client)]).toEqual(["TAKEN_DOWN", []]);
  });
});

describe("the document behind a page", () => {
  const decision = (words) => pdf([textAt(72, 700, `The board grants the ${words} licence.`)]);
  const viewer = (inside, head = "") =>
    `<!doctype html><html lang="en"><title>Decision</title>${head}<main><h1>Decision</h1>${inside}</main>`;

  test("becomes its attachment, by whose words the item is found until it is removed", async () => {
    site.serve("/ruling%201.pdf", decision("dredging"));
    site.serve("/get?id=4", decision("mooring"));
    const [framed, cited] = await client.ingest([
      site.serve("/a", viewer('<iframe src="ruling 1.pdf#page=2"></iframe>')),
      site.serve("/b", story("locks", { head: '<meta name="citation_pdf_url" content="/get?id=4">' })),
    ]);
    const [attachment] = await client.all(`/items/${framed.id}/attachments`);
    expect(attachment).toMatchObject({ filename: "ruling 1.pdf", source: { mime: "application/pdf" } });
    expect([framed.stage, cited.run.extraction_completeness]).toEqual(["ready", "complete"]);
    const [hit] = await client.all("/items?q=dredging");
    expect([hit.id, hit.snippet.find(({ match }) => match).text]).toEqual([framed.id, "dredging"]);

    await client.post(`/sources/${cited.source.id}/reinterpret`, {
      interpretation_config: { content_selector: "article p" },
    });
    await client.idle();
    expect([await found("locks mooring"), await found("locks -mooring")]).toEqual([[cited.id], []]);
    await client.delete(`/items/${framed.id}/attachments/${attachment.id}`);
    await takeDown(client, { url: site.url("/get?id=4") });
    expect([await found("licence"), await found("locks")]).toEqual([[], [cited.id]]);
  });

  test("makes the run partial if it cannot be had, as a paywall does", async () => {
    site.serve("/paper.pdf", story("logins"));
    const paywall = '<script type="application/ld+json">{"@type":"NewsArticle","isAccessibleForFree":"False"}</script>';
    const embedding = viewer('<embed src="paper.pdf">', `<base href="${site.origin}">`);
    const items = [
      ...(await client.ingest([site.serve("/a", embedding), site.serve("/b", story("fees", { head: paywall }))])),
      await client.ingestFile(`${embedding}\n`, "saved.html"),
    ];
    expect(items.map(({ run }) => run.extraction_completeness)).toEqual(["partial", "partial", "partial"]);
    expect((await Promise.all(items.map(detailsOf))).map(({ skipped }) => skipped.at(-1))).toEqual([
      expect.stringContaining("not a PDF"),
      expect.stringContaining("paywall"),
      expect.stringContaining("was not fetched"),
    ]);
    expect(site.hits("/paper.pdf")).toHaveLength(1);
  });
});
