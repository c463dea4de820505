import { gzipSync } from "node:zlib";
import sharp from "sharp";
import { afterAll, beforeAll, expect, test } from "vitest";
import { apiClient } from "../support/api-client.ts";
import { startLarder } from "../support/larder.ts";
import { docx, paragraph } from "../support/office-files.ts";
import { startLarderServer } from "../support/processes.ts";
import { startSite } from "../support/site.ts";

// Hitting one of these caps would end the API, or give a parser's own code in place of the limit's.
const CAPS = { LARDER_PARSE_MEMORY: "256MB", LARDER_PARSE_TIMEOUT: "30s" };
const MB = 2 ** 20;

let workers = null;
let server = null;
let api = null;
let site = null;
beforeAll(async () => {
  [site, workers] = await Promise.all([startSite(), startLarder({ env: CAPS })]);
  const env = { ...workers.env, NODE_OPTIONS: "--max-old-space-size=256" };
  server = await startLarderServer(["serve"], { cwd: env.LARDER_DATA_DIR, env });
  api = apiClient(server.url, workers.token);
});
afterAll(() => Promise.all([server.stop(), workers.stop(), site.close()]));

const addUrls = (urls) => api.request("POST", "/items", { urls });
const preview = (path, body) => api.request("POST", "/feeds/preview", { url: site.serve(path, body) });
const sitemap = (entries) => `<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">${entries}</urlset>`;

test.each([
  ["a JSON body", "32 MB", () => api.request("POST", "/items", " ".repeat(33 * MB))],
  ["a JSON body's nesting", "64 levels", () => api.request("POST", "/items", `${"[".repeat(1e5)}${"]".repeat(1e5)}`)],
  ["a batch", "10000 URLs", () => addUrls(Array(10_001).fill(site.origin))],
  ["a URL", /16,?384/, () => addUrls([site.url(`/${"a".repeat(20_000)}`)])],
  [
    "a compressed sitemap",
    "64 MB",
    () => preview("/large.xml.gz", gzipSync(sitemap(" ".repeat(65 * MB)), { level: 1 })),
  ],
  ["a feed's nesting", "2000", () => preview("/deep.xml", `<rss version="2.0"><channel>${"<a>".repeat(50_000)}`)],
  [
    "a listing",
    "16 MB",
    () => preview("/long.html", `<!doctype html><html><body>${" ".repeat(17 * MB)}</body></html>`),
  ],
])("%s past its limit is refused by name", async (_what, limit, send) => {
  expect((await send()).body.detail).toMatch(limit);
});

async function hugePicture() {
  const jpeg = await sharp({ create: { width: 8, height: 8, channels: 3, background: "red" } })
    .jpeg()
    .toBuffer();
  // Its header now says 60,000 by 60,000.
  jpeg.writeUInt32BE(0xea60ea60, jpeg.indexOf("ffc0", 0, "hex") + 5);
  return jpeg;
}

test.each([
  ["deep.html", /10,?000/, () => `<!doctype html>${"<div>".repeat(50_000)}Deep.`],
  ["deep.json", "500 levels", () => "[".repeat(50_000)],
  ["swelling.docx", "200 times", () => docx(paragraph("a".repeat(8 * MB)))],
  ["huge.jpg", "LARDER_MAX_PIXELS", hugePicture],
])("%s fails with the limit's name, and its bytes are kept", async (filename, limit, make) => {
  const bytes = Buffer.from(await make());
  const item = await api.untilStage((await api.upload(bytes, filename)).item_id, "failed", "ready");
  expect(item.error).toEqual({ code: "LIMIT_EXCEEDED", message: expect.stringMatching(limit) });
  expect((await api.bytes(`/items/${item.id}/file`)).equals(bytes)).toBe(true);
});

test("a full batch of long URLs is taken", async () => {
  const urls = Array.from({ length: 10_000 }, (_, n) => site.url(`/${n}/${"a".repeat(500)}`));
  await workers.stop();
  expect((await addUrls(urls)).body.data).toHaveLength(10_000);
});
