import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect, vi } from "vitest";

import { startLarder } from "../support/larder.ts";
import { describeWith } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";

const executablePath = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)))
  .find((path) => existsSync(path));

const LOOPBACK_ONLY = [
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  "--no-proxy-server",
  "--disable-quic",
  "--disable-gpu",
  "--disable-sync",
];

/**
 * A suite with a Larder, a web site and a browser of its own. `stage.open(client, path)` gives a signed-in page. Any
 * test fails if its pages throw, break the app's content security policy, or ask another origin for anything.
 */
export function describeInBrowser(name, body, env = {}) {
  // A walk through many pages is slow on a loaded machine. Each of its steps still has a limit of its own.
  vi.setConfig({ testTimeout: 300_000 });
  describeWith({ chromium: executablePath !== undefined }, name, () => {
    const stage = {};
    const faults = [];
    beforeAll(async () => {
      [stage.larder, stage.site, stage.browser] = await Promise.all([
        startLarder({ env }),
        startSite(),
        chromium.launch({ executablePath, args: LOOPBACK_ONLY }),
      ]);
    });
    afterEach(async () => {
      await Promise.all(stage.browser.contexts().map((context) => context.close()));
      expect(faults.splice(0)).toEqual([]);
    });
    afterAll(async () => {
      await stage.browser?.close();
      await Promise.all([stage.larder?.stop(), stage.site?.close()]);
    });

    stage.open = async (client, path = "/") => {
      const context = await stage.browser.newContext({
        viewport: { width: 1280, height: 800 },
        reducedMotion: "reduce",
      });
      context.setDefaultTimeout(60_000);
      if (client) await context.request.post(`${client.url}/api/v1/session`, { data: { token: client.token } });
      const { url } = client ?? stage.larder;
      const page = await context.newPage();
      page.on("pageerror", (error) => faults.push(error.message));
      page.on("console", (line) => /Content Security Policy/.test(line.text()) && faults.push(line.text()));
      page.on("request", (request) => request.url().startsWith(`${url}/`) || faults.push(request.url()));
      await page.goto(new URL(path, url).href);
      return page;
    };
    body(stage);
  });
}

export function button(scope, name) {
  return scope.getByRole("button", { name, exact: true });
}

export function link(scope, name) {
  return scope.getByRole("link", { name, exact: true });
}

export function shown(scope, text) {
  return scope.getByText(text).first().waitFor();
}

/** Waits until the inbox lists exactly these titles. */
export function listed(page, titles) {
  const read = () =>
    page
      .getByRole("list", { name: "Items" })
      .getByRole("heading")
      .allTextContents()
      .catch(() => "a page that is still loading");
  return until(
    async () => JSON.stringify(await read()) === JSON.stringify(titles),
    async () => `${titles} in place of ${await read()}`,
  );
}

export function untilStatus(client, item, status) {
  return until(async () => (await client.item(item.id)).status === status, `${item.fields.title} to be ${status}`);
}

/** Fills the open dialog's fields by their labels, and submits it. */
export async function submit(page, verb, values = {}) {
  const dialog = page.getByRole("dialog");
  for (const [label, value] of Object.entries(values)) await dialog.getByLabel(label, { exact: true }).fill(value);
  await button(dialog, verb).click();
}

/** What axe rates serious or critical, in both themes, and whether the page is wider than a phone. */
export async function accessibilityFaults(page) {
  await page.getByRole("status", { name: "Loading" }).first().waitFor({ state: "detached" });
  if (!(await page.evaluate("Boolean(window.axe)"))) await page.evaluate(axe.source);
  const faults = await page.evaluate(async () => {
    const found = [];
    for (const [theme, options] of [
      ["light", {}],
      ["dark", { runOnly: ["color-contrast"] }],
    ]) {
      document.documentElement.dataset.theme = theme;
      const { violations } = await window.axe.run({ ...options, resultTypes: ["violations"], preload: false });
      for (const { id, impact, nodes } of violations) {
        if (impact === "serious" || impact === "critical") found.push(`${theme} ${id}: ${nodes[0].html}`);
      }
    }
    return found;
  });
  const usual = page.viewportSize();
  await page.setViewportSize({ width: 360, height: 740 });
  if (await page.evaluate("document.documentElement.scrollWidth > innerWidth")) faults.push("wider than a phone");
  await page.setViewportSize(usual);
  return faults;
}

export function article(title, paragraphs = [], head = "") {
  const usual = `${title} takes a cool shelf, clean jars and a little patience, and it repays all three by the winter.`;
  const body = [usual, ...paragraphs].map((text) => `<p>${text}</p>`).join("");
  return `<!doctype html><html lang="en"><head><title>${title}</title>${head}</head><body><article><h1>${title}</h1>${body}</article></body></html>`;
}

/** Uploads pages with these titles, and gives their items in the inbox's order, which is the order given. */
export async function stock(client, ...titles) {
  const ids = [];
  for (const title of titles.toReversed()) ids.unshift((await client.upload(article(title), "page.html")).item_id);
  return Promise.all(ids.map((id) => client.untilStage(id, "ready")));
}
