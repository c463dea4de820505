import { text as readText } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { answer } from "../support/site.ts";
import { until } from "../support/until.ts";
import {
  accessibilityFaults,
  article,
  button,
  describeInBrowser,
  link,
  listed,
  shown,
  stock,
  submit,
  untilStatus,
} from "./browser.ts";

describeInBrowser("reviewing", (stage) => {
  const selectedTitle = (page) => page.locator("li[aria-current] h2").textContent();
  async function press(page, keys) {
    for (const key of keys) await page.keyboard.press(key);
  }

  test("from an empty install, through a feed and a correction, to a verified webhook", async () => {
    const { larder, site } = stage;
    const deliveries = [];
    const endpoint = site.serve("/hook", async (request, response) => {
      deliveries.push({ body: await readText(request), headers: request.headers });
      response.end();
    });
    const story = site.serve(
      "/plums.html",
      article("Bottling plums", ["Damsons keep best of all."], '<meta name="author" content="Orchard Desk">'),
    );
    const feed = site.serve(
      "/feed.xml",
      `<rss version="2.0"><channel><title>Orchard</title><item><link>${story}</link></item></channel></rss>`,
    );

    const page = await stage.open(null, (await larder.post("/sign-in-links")).url);
    await shown(page, "Stock your larder");
    expect(await page.context().cookies()).toMatchObject([{ httpOnly: true }]);
    expect(await accessibilityFaults(page)).toEqual([]);
    await page.getByLabel("Feed or page address").fill(feed);
    await page.keyboard.press("Enter");
    await listed(page, ["Bottling plums"]);

    await link(page, "Webhooks").click();
    await button(page, "Add a webhook").click();
    await submit(page, "Add webhook", { Address: endpoint, Events: "item.published" });
    const secret = await page.getByLabel("Signing secret").inputValue();
    await button(page, "Done").click();

    await link(page, "Larder").click();
    await link(page, "Bottling plums").click();
    await shown(page.getByRole("region", { name: "Stored text" }), "Damsons keep best");
    await button(page, "Bottling plums").first().click();
    expect(await page.locator("mark").textContent()).toBe("Bottling plums");
    await button(page, "Edit Title").click();
    await submit(page, "Save correction", { Title: "Bottling damsons", Reason: "More exact" });
    await page.getByRole("heading", { name: "Bottling damsons" }).waitFor();
    await button(page, "Approve").click();
    await shown(page, "Approved “Bottling damsons”");
    await button(page, "Publish").click();

    const [delivery] = await until(() => deliveries.length > 0 && deliveries);
    const [item] = await larder.all("/items?status=published");
    expect(item.fields).toMatchObject({ title: "Bottling damsons", author: "Orchard Desk" });
    expect(new Webhook(secret).verify(delivery.body, delivery.headers)).toMatchObject({ type: "item.published" });
    expect(delivery.body).toContain(item.id);
    await link(page, "Timeline").click();
    await shown(page, "Title: Bottling damsons (More exact)");
  });

  test("a spent link asks for a token, and a revoked token ends the session", async () => {
    const tenant = await stage.larder.newTenant();
    const { url } = await tenant.post("/sign-in-links");
    await fetch(url, { redirect: "manual" });
    const page = await stage.open(null, url);
    await shown(page, "has been used or has expired");
    expect(await accessibilityFaults(page)).toEqual([]);
    await stock(tenant, "Chutney");
    const reader = await tenant.post("/tokens", { scopes: ["read"] });
    await page.getByLabel("Token").fill(reader.token);
    await page.keyboard.press("Enter");
    await listed(page, ["Chutney"]);
    expect(await button(page, "Approve").or(link(page, "Tokens")).count()).toBe(0);

    await tenant.delete(`/tokens/${reader.id}`);
    await link(page, "Feeds").click();
    await button(page, "Sign in").waitFor();
  });

  test("dropped files arrive live, and a refused one is named", async () => {
    const page = await stage.open(await stage.larder.newTenant());
    await shown(page, "Stock your larder");
    await page.evaluate((html) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([], "blank.txt"));
      dataTransfer.items.add(new File([html], "quince.html"));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }, article("Quince cheese"));
    await listed(page, ["Quince cheese"]);
    await shown(page.getByRole("alert"), "blank.txt was not added");
  });

  test("keys decide, undo and decide in bulk", async () => {
    const tenant = await stage.larder.newTenant();
    const [first, second, third] = await stock(tenant, "Apples", "Beans", "Cherries");
    const page = await stage.open(tenant);
    await listed(page, ["Apples", "Beans", "Cherries"]);
    await press(page, "jar");
    await untilStatus(tenant, second, "rejected");
    expect((await tenant.item(first.id)).status).toBe("approved");

    await press(page, "u");
    await shown(page, "Undone for “Beans”");
    await untilStatus(tenant, second, "pending");
    await until(async () => (await selectedTitle(page)) === "Beans");
    await button(page, "Approve").nth(1).waitFor();
    await page.getByLabel("Select all").check();
    await press(page, "p");
    await shown(page, "Published 3 items");
    await press(page, "u");
    await shown(page, "Undone for 3 items");
    const statuses = await Promise.all([first, second, third].map(async ({ id }) => (await tenant.item(id)).status));
    expect(statuses).toEqual(["approved", "pending", "pending"]);
  });

  test("new items wait behind a notice, and the selection follows its item", async () => {
    const tenant = await stage.larder.newTenant();
    const [, chosen] = await stock(tenant, "Apples", "Beans");
    const page = await stage.open(tenant);
    await listed(page, ["Apples", "Beans"]);
    await press(page, "jj");
    const place = await link(page, "Beans").boundingBox();

    await stock(tenant, "Newcomer");
    await button(page, "Show 1 new item").waitFor();
    await listed(page, ["Apples", "Beans"]);
    expect(await link(page, "Beans").boundingBox()).toEqual(place);
    await press(page, "n");
    await listed(page, ["Newcomer", "Apples", "Beans"]);
    await press(page, "a");
    await untilStatus(tenant, chosen, "approved");
    expect(await tenant.all("/items?status=approved")).toHaveLength(1);
  });

  test("a decision on an item that someone else has changed is refused", async () => {
    const tenant = await stage.larder.newTenant();
    const [rejected, corrected] = await stock(tenant, "Apples", "Beans");
    const page = await stage.open(tenant);
    await listed(page, ["Apples", "Beans"]);
    await tenant.post(`/items/${rejected.id}/review`, { decision: "reject" });
    await tenant.patch(`/items/${corrected.id}`, { fields: { title: "Broad beans" } });

    await press(page, "ja");
    await shown(page.getByRole("alert"), /“Apples” was left as it is.*now rejected/);
    await press(page, "a");
    await shown(page.getByRole("alert"), "“Beans” was left as it is");
    await listed(page, ["Apples", "Broad beans"]);
    expect(await tenant.all("/items?status=approved")).toEqual([]);
    await press(page, "a");
    await untilStatus(tenant, corrected, "approved");
  });

  test("shortcuts rest while typing, and Back keeps the filters and the place", async () => {
    const tenant = await stage.larder.newTenant();
    await stock(tenant, "Jar parade", "Beans");
    const page = await stage.open(tenant);
    await listed(page, ["Jar parade", "Beans"]);
    await press(page, "j/");
    await page.keyboard.type("jar parade");
    await page.getByLabel("State").selectOption("ready");
    await listed(page, ["Jar parade"]);
    await page.waitForURL(
      (url) => url.searchParams.get("q") === "jar parade" && url.searchParams.get("stage") === "ready",
    );
    await page.locator("li mark").first().waitFor();

    await link(page, "Jar parade").click();
    await button(page, "Edit Author").click();
    await page.keyboard.type("a proper jar");
    await button(page, "Cancel").focus();
    await press(page, ["a", "Escape"]);
    await page.goBack();
    await listed(page, ["Jar parade"]);
    expect(await page.getByLabel("Search").inputValue()).toBe("jar parade");
    expect(await page.getByLabel("State").inputValue()).toBe("ready");
    expect(await selectedTitle(page)).toBe("Jar parade");
    expect((await tenant.all("/items")).map((item) => item.reviewed_at)).toEqual([null, null]);
  });

  test("a newer version is shown as a diff, and adopted only when approved", async () => {
    const tenant = await stage.larder.newTenant();
    const [item] = await tenant.ingest([
      stage.site.serve("/brine.html", article("Brine", ["Use two spoons of salt."])),
    ]);
    await tenant.post(`/items/${item.id}/review`, { decision: "publish" });
    stage.site.serve("/brine.html", article("Brine", ["Use three spoons of salt."]));
    const page = await stage.open(tenant, `/items/${item.id}/captures`);
    await button(page, "Fetch again").click();
    await shown(page.getByRole("insertion"), "three spoons");
    await shown(page.getByRole("deletion"), "two spoons");
    expect(await tenant.text(`/items/${item.id}/text`)).toContain("two spoons");
    expect(await accessibilityFaults(page)).toEqual([]);

    await button(page, "Approve the update").click();
    await until(async () => (await tenant.text(`/items/${item.id}/text`)).includes("three spoons"));
  });

  test("a decision on an item with an update offers no undo, which would approve the update", async () => {
    const tenant = await stage.larder.newTenant();
    const [item] = await stock(tenant, "Sloes");
    await tenant.post(`/items/${item.id}/review`, { decision: "approve" });
    await tenant.post(`/sources/${item.source.id}/reinterpret`);
    await tenant.idle();
    const page = await stage.open(tenant, `/items/${item.id}`);
    await button(page, "Publish").click();
    await shown(page, "Published “Sloes”");
    await press(page, "u");
    await shown(page, "Nothing to undo");
    expect(await tenant.item(item.id)).toMatchObject({ run: { id: item.run.id }, has_update: true });
  });

  test("a waiting item says what it waits for, since when, and its next attempt", async () => {
    const tenant = await stage.larder.newTenant();
    const url = stage.site.serve("/busy.html", answer(429, { "retry-after": "1800" }));
    const { data } = await tenant.post("/items", { urls: [url] });
    const page = await stage.open(tenant);
    const explanation = /Waiting to be fetched for \d+ s\. .*429.* Next attempt in \d+ min/;
    await shown(page, explanation);
    await link(page, url).click();
    await page.waitForURL(`**/items/${data[0].id}`);
    await shown(page, explanation);
    await button(page, "Cancel").click();
    await shown(page, "CANCELLED");
  });
});
