// Whether ten times the URLs cost rate or memory.
// npm run bench -- growth [--corpus FOLDER] [--pages 2000] [--rounds 3] [--interpret]
import { parseArgs } from "node:util";
import { countOption, judge, median, spread } from "./rig/figures.mjs";
import { ingest, inScratchFolder, withLarder } from "./rig/larder.mjs";
import { megabytes, total } from "./rig/processes.mjs";
import { DEFAULT_CORPUS, startSites } from "./rig/sites.mjs";

const SAMPLE_EVERY_MS = 1000;

const { values } = parseArgs({
  options: {
    corpus: { type: "string", default: DEFAULT_CORPUS },
    pages: { type: "string", default: "2000" },
    rounds: { type: "string", default: "3" },
    interpret: { type: "boolean", default: false },
  },
});
const [pages, rounds] = [countOption("pages", values.pages), countOption("rounds", values.rounds)];

async function measure(larder, urls) {
  let peak = 0;
  const sample = () => {
    peak = Math.max(peak, total(megabytes(larder.pid)));
  };
  const sampler = setInterval(sample, SAMPLE_EVERY_MS);
  const { seconds } = await ingest(larder, urls, values.interpret).finally(() => clearInterval(sampler));
  sample();
  return { rate: urls.length / seconds, peak };
}

const sites = await startSites(values.corpus);
try {
  const sizes = [pages, 10 * pages].map((count) => ({ count, rates: [], peaks: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const { count, rates, peaks } of sizes) {
      const urls = sites.urls(count);
      const { rate, peak } = await inScratchFolder((folder) => withLarder(folder, {}, (each) => measure(each, urls)));
      rates.push(rate);
      peaks.push(peak);
    }
  }
  for (const { count, rates, peaks } of sizes) {
    console.log(`${count} URLs: ${spread(rates)} pages/s, and a peak of ${spread(peaks)} MB`);
  }
  const [few, many] = sizes;
  judge("rate, many over few", median(many.rates) / median(few.rates), { atLeast: 0.9 });
  judge("peak memory, many over few", median(many.peaks) / median(few.peaks), { atMost: 1.3 });
} finally {
  sites.stop();
}
