import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { page, paragraphs, sentence, sitePage, times } from "../html/pages.ts";
import { startLarder } from "../support/larder.ts";
import { answer, type Site, startSite } from "../support/site.ts";

let larder = null;
let site: Site;
beforeAll(async () => {
  [larder, site] = await Promise.all([startLarder(), startSite()]);
});
afterAll(() => Promise.all([larder.stop(), site.close()]));

const story = (subject: string, more = "") =>
  sitePage(`<article><h1>On ${subject}</h1>${paragraphs(subject, 8)}${more}</article>`);
const counter = (visits: number) => `<p class="visits">This page has been read ${visits} times so far.</p>`;
const teaser = (n: number) =>
  `<article><h2><a href="/${n}">Headline of the day ${n}</a></h2><p>A short teaser.</p></article>`;
const index = (title: string) => sitePage(`<main><h1>${title}</h1>${times(5, teaser)}</main>`);
const textOf = (client, { id }) => client.text(`/items/${id}/text`);

async function refetch(client, { id }) {
  await client.post(`/items/${id}/refetch`);
  await client.idle();
  return client.item(id);
}

describe("a saved story", () => {
  const consent = page("<h1>Kies zelf</h1><p>Wij en onze 90 partners plaatsen cookies.</p><button>Akkoord</button>");
  const notice = sitePage("<h1>Samahani</h1><p>Ukurasa unaotafuta haupo tena kwenye tovuti yetu.</p>");
  const redirect = (path: string, html: string) => () => answer(302, { location: site.serve(path, html) });

  test.each([
    ["a consent page", "ACCESS_WALL", redirect("/choose", consent)],
    ["a page that says not found", "PAGE_GONE", () => sitePage("<h1>Seite nicht gefunden</h1>")],
    ["a notice in words that Larder does not know", "PAGE_GONE", () => notice],
    ["a redirect to a section", "PAGE_GONE", redirect("/section", index("Orchard news"))],
    ["a redirect to the home page", "PAGE_GONE", redirect("/", index("The Orchard"))],
  ])("outlives %s, and its history says why", async (name, code, route) => {
    const path = `/${name.replaceAll(" ", "-")}`.replace(/consent|not-found/, "x");
    const [saved] = await larder.ingest([site.serve(path, story(name))]);
    site.serve(path, route());
    expect(await refetch(larder, saved)).toMatchObject({
      stage: "ready",
      has_update: false,
      run: { id: saved.run.id },
    });
    const [latest] = await larder.all(`/items/${saved.id}/captures`);
    expect(latest.fetch_error ?? latest.run_error.code).toContain(code);
  });

  test("is replaced by a new story, and by a notice if the user reinterprets that", async () => {
    const [saved] = await larder.ingest([site.serve("/daily", story("pears"))]);
    site.serve(
      "/daily",
      page(
        `<h1>Autumn</h1>${times(9, (n) => `<p>Row ${n} of quinces was weighed at dawn, and sold by noon to a cook.</p>`)}`,
      ),
    );
    expect(await refetch(larder, saved)).toMatchObject({ has_update: true, fields: { title: "Autumn" } });
    site.serve("/daily", page("<h1>Closed</h1><p>Back in spring.</p>"));
    expect((await refetch(larder, saved)).fields.title).toBe("Autumn");
    const [latest] = await larder.all(`/items/${saved.id}/captures`);
    await larder.post(`/sources/${latest.source_id}/reinterpret`);
    await larder.idle();
    expect((await larder.item(saved.id)).fields.title).toBe("Closed");
  });
});

test("a link that always led to a home page is refetched as any other", async () => {
  const [saved] = await larder.ingest([
    site.serve("/short", answer(301, { location: site.serve("/de/", story("plums")) })),
  ]);
  site.serve("/de/", story("plums", paragraphs("more", 1)));
  expect((await refetch(larder, saved)).has_update).toBe(true);
});

describe("selectors", () => {
  test("on a feed are in its items' runs, and dropped text is no update, even when they are added later", async () => {
    const client = await larder.newTenant();
    const link = site.serve("/counted", story("figs", counter(1)));
    const url = site.serve("/feed.xml", `<rss><channel><item><link>${link}</link></item></channel></rss>`);
    const feed = await client.post("/feeds", { url, every: "1h", content_selector: "article" });
    await client.idle();
    const [item] = await client.all("/items");
    expect(await textOf(client, item)).toContain("read 1 times");

    await client.patch(`/feeds/${feed.id}`, { drop_selectors: [".visits"] });
    for (const visits of [2, 3]) {
      site.serve("/counted", story("figs", counter(visits)));
      expect(await refetch(client, item)).toMatchObject({
        has_update: false,
        run: { interpretation_config: { content_selector: "article", drop_selectors: [".visits"] } },
      });
    }
    expect(await textOf(client, item)).not.toContain("times");
    site.serve("/counted", story("figs", paragraphs("news", 1)));
    expect((await refetch(client, item)).has_update).toBe(true);
  });

  test("on a host hold for that tenant alone, and a backfill can try others", async () => {
    const [client, other] = [await larder.newTenant(), await larder.newTenant()];
    const route = `/host-selectors/${new URL(site.origin).host}`;
    await client.put(route, { content_selector: ".visits" });
    const url = site.serve("/hosted", story("limes", counter(7)));
    const [[item], [unselected]] = [await client.ingest([url]), await other.ingest([url])];
    expect(await textOf(client, item)).toBe("On limes\n\nThis page has been read 7 times so far.");
    expect(await textOf(other, unselected)).toContain(sentence("limes 1"));

    const interpretation_config = { content_selector: null, drop_selectors: [".visits"] };
    const { id } = await client.post("/backfills", { filter: {}, interpretation_config });
    await client.idle();
    await client.post(`/backfills/${id}/promote`);
    expect((await textOf(client, item)).endsWith(sentence("limes 8"))).toBe(true);

    expect(await client.all("/host-selectors")).toMatchObject([{ content_selector: ".visits", drop_selectors: [] }]);
    await client.delete(route);
    expect(await client.all("/host-selectors")).toEqual([]);
  });

  test.each([
    ["PUT", "/host-selectors/orchard.example", { drop_selectors: ["p["] }],
    ["POST", "/feeds", { url: "https://orchard.example/feed", content_selector: "p[" }],
    ["POST", "/backfills", { filter: {}, interpretation_config: { content_selector: "p[" } }],
  ])("that are not CSS are refused by %s %s", async (method, path, body) => {
    expect((await larder.request(method, path, body)).body.code).toBe("INVALID_SELECTOR");
  });
});

test("an older extractor's items are counted, and show an update only if the page has changed", async () => {
  const client = await larder.newTenant();
  const urls = ["same", "approved", "changed"].map((name) => site.serve(`/old-${name}`, story(name)));
  const items = await client.ingest(urls);
  await client.post(`/items/${items[1].id}/review`, { decision: "approve" });
  await larder.sql(
    `update runs set text_hash = md5(text_hash), interpretation_config = interpretation_config || '{"extractor_version": "1"}'
     where tenant_id = $1`,
    [client.tenantId],
  );
  expect((await client.get("/extractor")).older).toEqual([{ version: "1", items: 3 }]);

  site.serve("/old-same", story("same", "<!-- served at noon -->"));
  site.serve("/old-approved", story("approved", "<!-- served at noon -->"));
  site.serve("/old-changed", story("changed", paragraphs("a correction", 1)));
  const updates = [];
  for (const item of items) updates.push((await refetch(client, item)).has_update);
  expect(updates).toEqual([false, false, true]);
  expect((await client.get("/extractor")).older).toEqual([]);
});
