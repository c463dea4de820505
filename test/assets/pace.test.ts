import { expect, onTestFinished, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { startSite } from "../support/site.ts";
import { CSS, outcomesOf, sheet, story } from "./support.ts";

const DELAY_MS = 40;

test("200 pages that share three style sheets ask for each once, after the pages and at the site's pace", async () => {
  const [larder, site] = await Promise.all([startLarder({ env: { LARDER_HOST_DELAY: `${DELAY_MS}ms` } }), startSite()]);
  onTestFinished(() => Promise.all([larder.stop(), site.close()]));
  const sheets = ["/a.css", "/b.css", "/c.css"];
  for (const path of sheets) site.serve(path, `/* ${path} */ p { margin: 0 }`, CSS);
  const head = sheets.map(sheet).join("");
  const urls = Array.from({ length: 200 }, (_, at) => site.serve(`/story/${at}`, story(`reach ${at}`, { head })));
  const { data } = await larder.post("/items", { urls });
  await larder.idle(240_000);

  const paths = site.requests.map(({ path }) => path);
  expect([paths.length, paths.slice(-3).sort()]).toEqual([204, sheets]);
  // Each request is paced from the answer to the last, so a loaded machine can only widen a gap.
  const gaps = site.requests.slice(1).map(({ start }, at) => start - site.requests[at].start);
  expect(Math.min(...gaps)).toBeGreaterThanOrEqual(DELAY_MS);
  for (const item of data) expect(Object.values(await outcomesOf(larder, item))).toEqual(Array(3).fill("text/css"));
}, 300_000);
