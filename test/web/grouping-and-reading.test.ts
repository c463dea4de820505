import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { figure, picture } from "../assets/support.ts";
import { startModelServer } from "../support/model-server.ts";
import { pdf, textAt } from "../support/pdfs.ts";
import { pageOf, paragraphsOf } from "../support/prose.ts";
import {
  accessibilityFaults,
  button,
  describeInBrowser,
  link,
  listed,
  shown,
  stock,
  submit,
  untilStatus,
} from "./browser.ts";

const model = await startModelServer();
afterAll(() => model.close());

/** With SCREENSHOTS set to a folder, it also saves the page in both themes and at phone width. */
async function inspect(page, name) {
  expect(await accessibilityFaults(page), name).toEqual([]);
  if (!process.env.SCREENSHOTS) return;
  for (const [theme, width] of [
    ["light", 390],
    ["dark", 1280],
    ["light", 1280],
  ]) {
    await page.setViewportSize({ width, height: 800 });
    await page.evaluate(`document.documentElement.dataset.theme = "${theme}"`);
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${theme}-${width}.png`), fullPage: true });
  }
}

describeInBrowser(
  "reviewing many items",
  (stage) => {
    test("a story is one row, one step keeps it and can be undone, and another edition shows what differs", async () => {
      const tenant = await stage.larder.newTenant();
      const story = (byline, tonnes) => [
        `By ${byline}`,
        ...paragraphsOf(1, 3),
        `The valley lost ${tonnes} tonnes of pears.`,
        ...paragraphsOf(2, 3),
      ];
      const items = [];
      for (const [title, byline, tonnes] of [
        ["Frost hits", "Ann", 40],
        ["Frost hits", "Bo", 40],
        ["Frost hits", "Cy", 40],
        ["Frost hits again", "Ann", 95],
      ])
        items.push(await tenant.ingestFile(pageOf(title, story(byline, tonnes)), `${byline}.html`));
      const [first, second, third, edition] = items;
      await stage.larder.sql("update items set expires_at = now() + interval '3 days' where id = $1", [edition.id]);
      const page = await stage.open(tenant);
      await listed(page, ["Frost hits again", "Frost hits"]);
      await shown(page, "1 unreviewed item loses its bytes within 14 days");
      await inspect(page, "inbox");

      await button(page, "Keep this, and reject its copies").click();
      await untilStatus(tenant, third, "rejected");
      expect((await tenant.all("/items")).map(({ status }) => status)).toEqual([
        "pending",
        "rejected",
        "rejected",
        "approved",
      ]);
      await button(page, "Undo").click();
      for (const item of [first, second, third]) await untilStatus(tenant, item, "pending");

      await shown(page, "Undone for 3 items");
      await button(page.getByRole("listitem").last(), "Reject").click();
      await shown(page, "Rejected 3 items");
      await button(page, "Undo").click();
      await shown(page, "Undone for 3 items");

      await link(page, "2 copies, 1 similar").click();
      await shown(page, "Its figures differ");
      await shown(page.locator("ins"), "The valley lost 95 tonnes of pears.");
      await inspect(page, "similar");
      await page.getByRole("checkbox", { name: "Reject" }).first().uncheck();
      await button(page, "Keep this, and reject 1 other").click();
      await untilStatus(tenant, third, "rejected");
      expect([(await tenant.item(second.id)).status, (await tenant.item(edition.id)).status]).toEqual([
        "pending",
        "pending",
      ]);
    });

    test("a filtered search becomes a rule, which is previewed, applied, named in the timeline and paused", async () => {
      const tenant = await stage.larder.newTenant();
      const [advert] = await stock(tenant, "Sponsored jars", "Quince paste");
      await tenant.ingestFile("# Sponsored note", "note.md");
      const page = await stage.open(tenant, "/?q=sponsor");
      await button(page, "More filters").click();
      await submit(page, "Filter", { Type: "text/html" });
      await listed(page, ["Sponsored jars"]);
      await button(page, "Make a rule").click();
      const dialog = page.getByRole("dialog");
      await dialog.getByLabel("Decision").selectOption("reject");
      await dialog.getByLabel("Apply it to existing items too").check();
      await button(dialog, "Preview").click();
      await shown(dialog, "It hits 1 existing item, and would decide on 1.");
      await inspect(page, "rule-dialog");
      await submit(page, "Save", { Name: "<b>Adverts</b>", "Tags to add": "advert" });
      await shown(page, "It hit 1 item, decided on 1 and tagged 1");

      await link(page, "Rules").click();
      await shown(page, "Search: sponsor · Type: text/html");
      await button(page, "Pause <b>Adverts</b>").click();
      await shown(page, "Paused");
      await inspect(page, "rules");
      await page.goto(`${tenant.url}/items/${advert.id}/timeline`);
      await shown(page, "Rejected by rule:<b>Adverts</b>");
    });

    test("a backfill of reviewed items shows its score, with what it mended and broke", async () => {
      const tenant = await stage.larder.newTenant();
      const [corrected, approved] = await stock(tenant, "Damson gin", "Sloe jelly", "Unreviewed");
      await tenant.patch(`/items/${corrected.id}`, { fields: { author: "Ann Field" } });
      await tenant.post(`/items/${approved.id}/review`, { decision: "approve" });
      model.behaviour.answer = () => ({
        author: { value: "Ann Field", quote: null },
        title: { value: "Untitled", quote: null },
      });
      const page = await stage.open(tenant, "/backfills");
      await button(page, "Start a backfill").click();
      await page.getByLabel("Only reviewed items").check();
      await page.getByLabel("Interpret with").selectOption("model");
      await submit(page, "Start", { Model: "small" });
      await shown(page, "Worse than before: Title. Scored on 2 reviewed items");
      const cells = page
        .getByRole("table", { name: "Score" })
        .getByRole("row", { name: /Author/ })
        .getByRole("cell");
      expect(await cells.allTextContents()).toEqual([
        "Author against corrections",
        "1",
        "0 (0–79%)",
        "1 (21–100%)",
        "1",
        "–",
      ]);
      await page.getByText("Broke title in 1 item").click();
      await link(page.getByRole("group"), "Sloe jelly").waitFor();
      await inspect(page, "score");
    });

    test("the reader has headings, lists, tables and stored pictures, highlights evidence across them, and keeps markup as text", async () => {
      const tenant = await stage.larder.newTenant();
      const markup = "<img id=foreign src=x onerror=alert(1)> & [a](javascript:0) *b*";
      const body = [
        "Quinces need <b>slow</b> and <em>gentle</em> heat, as <a href='https://example.com/'>the guide</a> says.",
        ...paragraphsOf(3, 1),
        figure(stage.site.serve("/stored.png", await picture())),
        `<p><img src="/missing.png" alt="A lost jar"></p>`,
        "<h2>Quantities</h2><table><tr><th>Fruit</th><th>Sugar</th></tr><tr><td>Quince</td><td>750 g</td></tr><tr><td>Medlar</td><td>500 g</td></tr></table>",
        "<h2>Method</h2><ol><li>Peel the fruit.</li><li>Stew it until it is red.</li></ol>",
        `Never type ${markup.replaceAll("&", "&amp;").replaceAll("<", "&lt;")} into a form.`,
        ...paragraphsOf(4, 1),
      ];
      const [item] = await tenant.ingest([stage.site.serve("/paste", pageOf("Quince paste", body))]);
      await tenant.patch(`/items/${item.id}`, { fields: { summary: "need slow and gentle heat" } });
      const page = await stage.open(tenant, `/items/${item.id}`);
      const text = page.getByRole("region", { name: "Stored text" });
      await text.getByRole("heading", { name: "Method" }).waitFor();
      expect(await text.getByRole("columnheader").allTextContents()).toEqual(["Fruit", "Sugar"]);
      expect(await text.getByRole("listitem").allTextContents()).toEqual([
        "Peel the fruit.",
        "Stew it until it is red.",
      ]);
      const stored = text.getByRole("img", { name: "Levels by month" });
      await stored.scrollIntoViewIfNeeded();
      expect(await stored.evaluate((image) => image.decode().then(() => image.naturalWidth))).toBe(240);
      await shown(text, "Picture not stored: A lost jar");
      await shown(text, markup);
      expect(await page.locator("#foreign, a[href^=javascript]").count()).toBe(0);
      await button(page, "need slow and gentle heat").click();
      await text.locator("strong mark").waitFor();
      expect((await text.locator("mark").allTextContents()).join("")).toBe("need slow and gentle heat");
      await inspect(page, "reader");
    });

    test("choosing a field of a PDF shows the page that it came from", async () => {
      const tenant = await stage.larder.newTenant();
      const file = pdf([
        textAt(72, 700, "Plums are bottled in August."),
        textAt(72, 700, "Written by the Walnut Society."),
      ]);
      const item = await tenant.ingestFile(file, "calendar.pdf");
      await tenant.patch(`/items/${item.id}`, { fields: { author: "Walnut Society" } });
      const page = await stage.open(tenant, `/items/${item.id}`);
      await button(page, "Walnut Society").click();
      const picture = page.getByRole("img", { name: "Page 2" });
      expect(await picture.evaluate((image) => image.decode().then(() => image.naturalHeight))).toBe(1400);
      await inspect(page, "pdf");
    });
  },
  { OPENAI_BASE_URL: model.url, LARDER_MODEL_PRICES: "small=1/4" },
);
