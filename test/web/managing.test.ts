import { afterAll, expect, onTestFinished, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { startModelServer } from "../support/model-server.ts";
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
} from "./browser.ts";

const model = await startModelServer();
afterAll(() => model.close());
const env = { OPENAI_BASE_URL: model.url, OPENAI_API_KEY: "test", LARDER_MODEL_PRICES: "stand-in=2/8" };

describeInBrowser(
  "managing",
  (stage) => {
    test("items that an older extractor read are counted, and a backfill of them is offered", async () => {
      const tenant = await stage.larder.newTenant();
      await stock(tenant, "Medlars", "Sloes");
      await stage.larder.sql(
        `update runs set interpretation_config = interpretation_config || '{"extractor_version": "1"}' where tenant_id = $1`,
        [tenant.tenantId],
      );
      const page = await stage.open(tenant, "/backfills");
      await shown(page, /2 items were read by an older extractor/);
      await button(page, "Try a backfill on a sample").click();
      await shown(page, "Ready to promote");
      expect(await tenant.all("/backfills")).toMatchObject([{ filter: { extractor_version: "1" } }]);
    });

    test("a backfill is sampled, compared, promoted and rolled back", async () => {
      const tenant = await stage.larder.newTenant();
      const [item] = await stock(tenant, "Apples", "Beans");
      const summary = async () => (await tenant.item(item.id)).fields.summary;
      const page = await stage.open(tenant, "/backfills");
      await button(page, "Start a backfill").click();
      await page.getByLabel("Interpret with").selectOption("model");
      await submit(page, "Start", { Model: "stand-in", Sample: "1" });
      await shown(page, "Sample ready");
      await shown(page.getByRole("insertion"), "In sum:");
      await shown(page, /^0\.\d+$/);
      await shown(page, "The rest, projected");
      expect(await accessibilityFaults(page)).toEqual([]);

      await button(page, "Run the rest").click();
      await shown(page, "Ready to promote");
      expect(await summary()).toBe(item.fields.summary);
      await button(page, "Promote").click();
      await submit(page, "Promote");
      await until(async () => (await summary()).startsWith("In sum:"));
      await button(page, "Roll back").click();
      await submit(page, "Roll back");
      await until(async () => (await summary()) === item.fields.summary);
    });

    test("a model's evidence is highlighted at its offsets", async () => {
      const tenant = await stage.larder.newTenant();
      const interpretation_config = JSON.stringify({ extractor_type: "model", model: "stand-in" });
      const item = await tenant.ingestFile(
        "Plums 🍑 in jars\n\nAsk the Orchard Desk.\n\nBy Orchard Desk\n",
        "plums.txt",
        { interpretation_config },
      );
      const page = await stage.open(tenant, `/items/${item.id}`);
      await button(page, "Orchard Desk").first().click();
      await shown(page, "The run's evidence is highlighted");
      expect(await page.locator("mark").allTextContents()).toEqual(["By Orchard Desk"]);
    });

    test("a token is shown once and revoked, and a takedown is previewed before it erases", async () => {
      const tenant = await stage.larder.newTenant();
      const [item] = await stock(tenant, "Apples");
      const page = await stage.open(tenant, "/tokens");
      await button(page, "Create a token").click();
      await submit(page, "Create", { Name: "Importer" });
      const made = tenant.as(await page.getByLabel("Token", { exact: true }).inputValue());
      expect((await made.get("/session")).scopes).toEqual(["read"]);
      await button(page, "Done").click();
      await button(page.getByRole("row", { name: "Importer" }), "Revoke").click();
      await submit(page, "Revoke");
      await until(async () => (await made.request("GET", "/session")).status === 401);

      await link(page, "Takedowns").click();
      await button(page, "Take content down").click();
      await submit(page, "Preview", {
        "URL or SHA-256": item.source.content_hash,
        "Requested by": "The publisher",
        Reason: "Copyright",
      });
      await shown(page, "This would erase 1 item");
      expect(await accessibilityFaults(page)).toEqual([]);
      expect((await tenant.item(item.id)).error).toBeNull();
      await page.getByLabel("I understand").check();
      await submit(page, "Erase and block");
      await shown(page.getByRole("table"), "The publisher: Copyright");
      expect((await tenant.item(item.id)).error.code).toBe("TAKEN_DOWN");
    });

    test("failures are grouped by cause and host, and retried together", async () => {
      const tenant = await stage.larder.newTenant();
      const paths = ["/one.html", "/two.html"];
      const items = await tenant.ingest(paths.map((path) => stage.site.serve(path, answer(404))));
      const page = await stage.open(tenant, "/operations");
      const group = page.getByRole("row", { name: "HTTP_ERROR" });
      await button(group, "2 items").waitFor();
      for (const path of paths) stage.site.serve(path, article(path));
      await button(group, "Retry").click();
      await Promise.all(items.map(({ id }) => tenant.untilStage(id, "ready")));
      await shown(page, "Nothing has failed");
    });

    test("a page that cannot be read says so, and can be tried again", async () => {
      const tenant = await stage.larder.newTenant();
      await stock(tenant, "Apples");
      const page = await stage.open(tenant, "/feeds");
      await page.route("**/api/v1/items?*", (route) => route.abort());
      await link(page, "Larder").click();
      await shown(page.getByRole("alert"), "Larder cannot be reached");
      await page.unrouteAll();
      await button(page, "Try again").click();
      await listed(page, ["Apples"]);
    });

    test("every page passes axe in both themes, and fits a phone", async () => {
      const { larder, site } = stage;
      const story = site.serve("/plums.html", article("Bottling plums"));
      const hook = await larder.post("/webhooks", { url: site.serve("/hook", answer(204)) });
      const url = site.serve(
        "/feed.xml",
        `<rss version="2.0"><channel><title>Orchard</title><item><link>${story}</link></item></channel></rss>`,
      );
      const feed = await larder.post("/feeds", { url, tags: ["fruit"] });
      await larder.ingest([site.url(`/missing/${"long".repeat(40)}`)]);
      const [item] = await larder.all("/items?stage=ready");
      await larder.post("/backfills", { interpretation_config: { extractor_type: "model", model: "stand-in" } });
      await larder.request("POST", `/items/${item.id}/attachments?filename=note.txt`, "A note");
      await larder.post("/tokens", { name: "Importer", scopes: ["read"] });
      await larder.post("/takedowns", { url: site.url("/withdrawn"), requester: "The publisher", reason: "Copyright" });
      const { entity_id } = await larder.post("/observations", {
        entity_type: "place",
        properties: { name: "Cellar" },
      });
      await larder.idle();

      const page = await stage.open(larder, "/nowhere");
      const landmarks = {
        "/": "Bottling plums",
        [`/items/${item.id}`]: "SHA-256",
        [`/items/${item.id}/runs`]: "Started by",
        [`/items/${item.id}/attachments`]: "note.txt",
        [`/items/${item.id}/timeline`]: "Interpreted",
        [`/runs/${item.run.id}`]: "What it found",
        "/feeds": "Healthy",
        [`/feeds/${feed.id}`]: "Bottling plums",
        "/entities": "Cellar",
        [`/entities/${entity_id}`]: "Observations",
        "/backfills": "Ready to promote",
        "/operations": "HTTP_ERROR",
        "/tokens": "Importer",
        "/webhooks": "Active",
        [`/webhooks/${hook.id}`]: "Delivered",
        "/takedowns": "Copyright",
      };
      await shown(page, "There is no such page");
      for (const [path, landmark] of Object.entries(landmarks)) {
        await page.evaluate((to) => history.pushState(null, "", to), path);
        await shown(page.getByRole("main"), landmark);
        expect.soft(await accessibilityFaults(page), path).toEqual([]);
      }
    });

    test("a stage that has work but no worker says so", async () => {
      const idle = await startLarder({ workers: [] });
      onTestFinished(() => idle.stop());
      await idle.post("/items", { urls: [stage.site.url("/plums.html")] });
      const page = await stage.open(idle);
      await shown(page, "No fetch worker is running");
      await link(page, "Operations").click();
      await shown(page.getByRole("alert"), "The stage fetch has work but no worker");
    });
  },
  env,
);
