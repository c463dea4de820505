import { once } from "node:events";
import { createServer } from "node:http";
import sharp from "sharp";
import { expect, onTestFinished, test } from "vitest";
import { pdf, textAt } from "../support/pdfs.ts";
import { until } from "../support/until.ts";
import { article, button, describeInBrowser, link, listed, shown, stock } from "./browser.ts";

/** A server that nothing should reach. It notes connections too, which a preconnect makes without a request. */
async function startWitness() {
  const seen = [];
  const server = createServer((request, response) => response.end(String(seen.push(request.url))));
  server.on("connection", () => seen.push("a connection"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { seen, origin: `http://127.0.0.1:${server.address().port}` };
}

describeInBrowser("foreign content", (stage) => {
  async function viewOriginal(tenant, item) {
    const page = await stage.open(tenant, `/items/${item.id}`);
    const [tab] = await Promise.all([page.context().waitForEvent("page"), button(page, "View original").click()]);
    await tab.waitForURL("**/api/v1/links/*");
    return tab;
  }

  test("a stored page or drawing runs no script and loads nothing", async () => {
    const tenant = await stage.larder.newTenant();
    const { origin, seen } = await startWitness();
    const script = `<script>document.querySelector("#state").textContent = "ran"; fetch("${origin}/fetch")</script>`;
    const head = `<meta http-equiv="refresh" content="0;url=${origin}/refresh"><link rel="stylesheet" href="${origin}/css">
      <link rel="preconnect" href="${origin}"><link rel="prefetch" href="${origin}/prefetch"><link rel="icon" href="${origin}/icon">
      <style>body { background: url(${origin}/background) }</style>`;
    const body = `<b id="state">inert</b><img src="${origin}/img"><iframe src="${origin}/frame"></iframe>${script}`;
    const drawing = `<svg xmlns="http://www.w3.org/2000/svg"><text id="state" y="20">inert</text><image href="${origin}/image" width="9" height="9"/>${script}</svg>`;
    for (const [content, name] of [
      [article("Trap", [body], head), "trap.html"],
      [drawing, "trap.svg"],
    ]) {
      const tab = await viewOriginal(tenant, await tenant.ingestFile(content, name));
      expect(await tab.locator("#state").textContent()).toBe("inert");
      expect(await tab.evaluate("[origin, opener]")).toEqual(["null", null]);
    }
    expect(seen).toEqual([]);
  });

  test("a stored PDF is drawn", async () => {
    const tenant = await stage.larder.newTenant();
    const red = pdf([`1 0 0 rg 0 0 612 792 re f 0 g ${textAt(72, 720, "Preserving calendar")}`]);
    const tab = await viewOriginal(tenant, await tenant.ingestFile(red, "red.pdf"));
    await until(async () => {
      const [r, g, b] = await sharp(await tab.screenshot({ clip: { x: 760, y: 500, width: 1, height: 1 } }))
        .raw()
        .toBuffer();
      return r > 240 && g < 20 && b < 20;
    }, "the viewer to draw the page");
  });

  test("markup and links in a title, tag, summary or filename stay text on every page", async () => {
    const tenant = await stage.larder.newTenant();
    const { origin, seen } = await startWitness();
    const markup = (place) => `<img id=foreign src=${origin}><a id=foreign href=javascript:0>${place}</a>`;
    const escaped = (place) => markup(place).replaceAll("<", "&lt;");
    const story = stage.site.serve(
      "/story.html",
      article(
        "Story",
        [`Marmalade ${escaped("text")} needs peel.`],
        `<meta property="og:image" content="${origin}/lead.png">`,
      ),
    );
    const entries = [story, "javascript:alert(1)"].map(
      (url) => `<item><title>${escaped("entry")}</title><link>${url}</link></item>`,
    );
    const url = stage.site.serve(
      "/marked.xml",
      `<rss version="2.0"><channel><title>Feed</title>${entries.join("")}</channel></rss>`,
    );
    // With no assets, only the browser could ask the witness for the lead image.
    const feed = await tenant.post("/feeds", { url, tags: [markup("tag")], assets: "none" });
    await tenant.idle();
    const item = (await tenant.all("/items")).find((each) => each.url === story);
    await tenant.patch(`/items/${item.id}`, {
      fields: { title: markup("title"), summary: markup("summary"), author: "javascript:alert(1)" },
    });
    const filename = "<img id=foreign src=x>.bin";
    await tenant.request("POST", `/items/${item.id}/attachments?${new URLSearchParams({ filename })}`, "attached");
    await tenant.ingestFile(Buffer.from([0, 1, 2, 3]), filename);
    const { entity_id } = await tenant.post("/observations", {
      entity_type: "organization",
      properties: { name: markup("name"), url: "javascript:alert(1)" },
    });

    const page = await stage.open(tenant);
    const expected = {
      "/": [markup("title"), markup("summary"), markup("tag"), filename],
      "/?q=marmalade": [`${markup("text")} needs peel`],
      [`/items/${item.id}`]: [markup("title"), markup("tag"), markup("text")],
      [`/items/${item.id}/attachments`]: [filename],
      [`/items/${item.id}/timeline`]: [markup("summary")],
      [`/feeds/${feed.id}`]: [markup("title"), markup("tag")],
      "/entities": [markup("name")],
      [`/entities/${entity_id}`]: [markup("name"), "javascript:alert(1)"],
    };
    const active = page.locator('#foreign, [href^="javascript:"]');
    for (const [path, texts] of Object.entries(expected)) {
      await page.evaluate((to) => history.pushState(null, "", to), path);
      for (const text of texts) await shown(page.getByRole("main"), text);
      expect(await active.count(), path).toBe(0);
    }
    await link(page, "Feeds").click();
    await button(page, "Add a feed").click();
    await page.getByLabel("Address").fill(url);
    await button(page, "Preview").click();
    await shown(page, "1 entry");
    expect(await active.count()).toBe(0);
    expect(seen).toEqual([]);
  });

  test("another origin's page cannot use the reviewer's session", async () => {
    const tenant = await stage.larder.newTenant();
    const [item] = await stock(tenant, "Apples");
    const page = await stage.open(tenant);
    await listed(page, ["Apples"]);
    const other = await page.context().newPage();
    await other.goto(stage.site.serve("/other.html", "<p>Another port of the same host, so the cookie is sent.</p>"));
    const address = `${tenant.url}/api/v1/items/${item.id}/review`;
    const request = { method: "POST", mode: "no-cors", credentials: "include", body: '{"decision":"publish"}' };
    await other.evaluate(
      ([to, how]) =>
        fetch(to, how).then(
          () => true,
          () => false,
        ),
      [address, request],
    );
    expect((await tenant.item(item.id)).status).toBe("pending");
    await page.evaluate(([to, how]) => fetch(to, how).then(() => true), [address, request]);
    expect((await tenant.item(item.id)).status).toBe("published");
  });
});
