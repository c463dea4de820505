import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import sharp from "sharp";
import { expect, test } from "vitest";
import { CSS, picture, sheet, story } from "../assets/support.ts";
import { startSite } from "../support/site.ts";
import { button, describeInBrowser, link, shown } from "./browser.ts";

const FONT = createRequire(import.meta.url).resolve("@fontsource-variable/inter/files/inter-latin-wght-normal.woff2");
const LOAD_LAZILY = `<script>
  for (const each of document.querySelectorAll("[data-srcset]")) each.srcset = each.dataset.srcset;
  for (const each of document.querySelectorAll("[data-src]")) each.src = each.dataset.src;
  for (const each of document.querySelectorAll(".lazyload")) each.className = "lazyloaded";
</script>`;

/** A page whose styles, font and pictures come from two hosts, and would all be missed. */
async function publish(site, cdn) {
  for (const name of ["logo", "paper", "small", "large", "lazy", "wide", "narrow"]) {
    cdn.serve(`/${name}.png`, await picture());
  }
  cdn.serve("/type/face.woff2", await readFile(FONT), { "access-control-allow-origin": "*" });
  cdn.serve("/type/face.css", "@font-face { font-family: Face; src: url(face.woff2) format('woff2') }", CSS);
  const layout = `body { font: 19px Face, monospace; background: url(${cdn.url("/paper.png")}) }
    main { max-width: 60em; margin: auto; background: ivory } .lazyload { opacity: 0 }`;
  site.serve("/layout.css", `@import "${cdn.url("/type/face.css")}"; ${layout}`, CSS);
  site.serve("/late.css", "h1 { background: navy; color: white; padding: 1em }", CSS);
  const head = `<base href="${cdn.origin}"><link rel="preconnect" href="/">${sheet(site.url("/layout.css"))}
    <link rel="stylesheet" href="${site.url("/late.css")}" media="print" onload="this.media='all'">`;
  const inside = `<img class="lazyload" src="data:," data-src="lazy.png"><noscript><img src="lazy.png"></noscript>
    <img class="lazyload" data-srcset="small.png 1x, large.png 2x">
    <picture><source media="(min-width: 50em)" srcset="wide.png"><img src="narrow.png" loading="lazy"></picture>
    ${LOAD_LAZILY}`;
  return site.serve("/weirs", story("weirs", { head, inside, around: '<img src="logo.png" height="40">' }));
}

async function pixelsOf(page) {
  await page.waitForLoadState("networkidle");
  return sharp(await page.screenshot({ fullPage: true }))
    .removeAlpha()
    .raw()
    .toBuffer();
}

function shareAlike(one, other) {
  let alike = 0;
  for (let at = 0; at + 3 <= Math.min(one.length, other.length); at += 3) {
    if (one.compare(other, at, at + 3, at, at + 3) === 0) alike++;
  }
  return (3 * alike) / Math.max(one.length, other.length);
}

describeInBrowser("a stored page", (stage) => {
  test("looks as the live one did, with its site stopped and no request to another origin", async () => {
    const [tenant, site, cdn] = await Promise.all([stage.larder.newTenant(), startSite(), startSite()]);
    const url = await publish(site, cdn);
    const live = await stage.browser.newPage({ viewport: { width: 1280, height: 800 } });
    await live.goto(url);
    const before = await pixelsOf(live);
    const [item] = await tenant.ingest([url], { assets: "all" });
    await Promise.all([site.close(), cdn.close()]);

    const page = await stage.open(tenant, `/items/${item.id}`);
    const requested = [];
    page.context().on("request", (request) => requested.push(request.url()));
    const [tab] = await Promise.all([page.context().waitForEvent("page"), button(page, "View original").click()]);
    await tab.waitForURL("**/api/v1/links/*");
    expect(shareAlike(before, await pixelsOf(tab))).toBeGreaterThanOrEqual(0.98);
    expect(await tab.evaluate("[origin, [...document.fonts].map((font) => font.status)]")).toEqual([
      "null",
      ["loaded"],
    ]);
    expect(new Set(requested.map((each) => new URL(each).origin))).toEqual(new Set([tenant.url]));

    await link(page, "Attachments").click();
    await shown(page.getByRole("table", { name: "Assets" }), cdn.url("/type/face.woff2"));
  });
});
