// Larder beside the crawlers that people would use instead, each in turn on the same pages.
// npm run bench -- [--corpus FOLDER] [--pages 2000] [--rounds 3] [--sides capture,scrapy,…]
import { loadavg } from "node:os";
import { parseArgs } from "node:util";
import { tsImport } from "tsx/esm/api";
import { measureDatabase } from "./rig/database-size.mjs";
import { countOption, judge, listed, median, spread } from "./rig/figures.mjs";
import { ingest, inScratchFolder, timed, withLarder } from "./rig/larder.mjs";
import { installPeers, pythonWithScrapy, runPeer } from "./rig/peers.mjs";
import { total } from "./rig/processes.mjs";
import { DEFAULT_CORPUS, HOSTS, startSites } from "./rig/sites.mjs";

const { redisInstalled, startRedis } = await tsImport("../support/services/redis.ts", import.meta.url);
const { s3Environment, s3Installed, startS3 } = await tsImport("../support/services/s3.ts", import.meta.url);

const python = pythonWithScrapy();
const fresh = (settings, work) => inScratchFolder((folder) => withLarder(folder, settings, work));
const capture = (urls, settings = {}) => fresh(settings, (larder) => ingest(larder, urls, false));

/** `lacks` names a program that the side needs and this machine does not have. */
const SIDES = {
  floor: { peer: true, run: (urls) => runPeer(urls, process.execPath, "floor.mjs") },
  scrapy: { peer: true, lacks: !python && "Scrapy", run: (urls) => runPeer(urls, python, "spider.py") },
  crawlee: { peer: true, run: (urls) => runPeer(urls, process.execPath, "crawlee.mjs") },
  capture: { run: capture },
  "capture-s3": { lacks: !(redisInstalled() && s3Installed()) && "redis-server or radosgw", run: captureOnServices },
  readability: { peer: true, run: (urls) => runPeer(urls, process.execPath, "crawlee.mjs", "--text") },
  ready: { run: (urls) => fresh({}, (larder) => interpretTwice(larder, urls)) },
};

async function captureOnServices(urls) {
  const redis = await startRedis();
  let s3;
  try {
    s3 = await startS3();
    return await capture(urls, { REDIS_URL: redis.url, ...s3Environment(s3) });
  } finally {
    await Promise.all([redis.stop(), s3?.stop()]);
  }
}

async function interpretTwice(larder, urls) {
  const result = await ingest(larder, urls, true);
  const size = await measureDatabase(larder);
  if (size.searchable !== urls.length) throw new Error(`Only ${size.searchable} pages can be searched.`);
  let id;
  const backfill = await timed(larder, async () => {
    ({ id } = await larder.api.post("/backfills", { interpretation_config: {} }));
  });
  const { progress } = await larder.api.get(`/backfills/${id}`);
  if (progress.completed !== urls.length) throw new Error(`The backfill fell short: ${JSON.stringify(progress)}`);
  return { ...result, size, backfill };
}

function chooseSides(list) {
  const names = list.split(",");
  const unknown = names.find((name) => !Object.hasOwn(SIDES, name));
  if (unknown !== undefined) {
    console.error(`There is no side "${unknown}". Choose from: ${Object.keys(SIDES).join(", ")}.`);
    process.exit(2);
  }
  for (const name of names) if (SIDES[name].lacks) console.log(`NOT RUN: ${name} (needs ${SIDES[name].lacks})`);
  return names.filter((name) => !SIDES[name].lacks);
}

function report(results, pages) {
  const rate = {};
  console.log(`\n${"side".padEnd(13)}${"pages/s".padEnd(22)}ms of CPU a page`);
  for (const [name, runs] of Object.entries(results)) {
    const rates = runs.map(({ seconds }) => pages / seconds);
    const perPage = (pick) => median(runs.map(({ cpu }) => pick(cpu) / pages));
    const roles = Object.keys(runs[0].cpu).map((role) => [role, perPage((cpu) => cpu[role] ?? 0)]);
    const parts = roles.length > 1 ? `: ${listed(Object.fromEntries(roles), 1)}` : "";
    console.log(`${name.padEnd(13)}${spread(rates).padEnd(22)}${perPage(total).toFixed(1)}${parts}`);
    rate[name] = median(rates);
  }
  console.log();
  const rival = Math.max(rate.scrapy ?? 0, rate.crawlee ?? 0);
  if (rate.capture && rival) judge("capture over the faster crawler", rate.capture / rival, { atLeast: 1.25 });
  if (!rate.ready) return;
  if (rate.readability) judge("ready over Crawlee with Readability", rate.ready / rate.readability, { atLeast: 2 });
  judge("backfill over ready", rate.backfill / rate.ready, { atLeast: 1 });
  const { database, raw, artifacts, texts, tables } = results.ready.at(-1).size;
  judge("raw bytes and artifacts over the database", (raw + artifacts) / database, { atLeast: 10 });
  const large = Object.fromEntries(Object.entries(tables).filter(([, mb]) => mb >= 0.5));
  const rest = { "other tables": total(tables) - total(large), "Postgres's catalogues": database - total(tables) };
  console.log(`       ${texts} distinct texts. MB: ${listed({ raw, artifacts, database }, 1)}`);
  console.log(`       The database: ${listed({ ...large, ...rest }, 1)}`);
}

const defaults = { corpus: DEFAULT_CORPUS, pages: "2000", rounds: "3", sides: Object.keys(SIDES).join() };
const { values } = parseArgs({
  options: Object.fromEntries(
    Object.entries(defaults).map(([name, text]) => [name, { type: "string", default: text }]),
  ),
});
const [pages, rounds] = [countOption("pages", values.pages), countOption("rounds", values.rounds)];
const names = chooseSides(values.sides);
if (names.some((name) => SIDES[name].peer)) installPeers();

const sites = await startSites(values.corpus);
try {
  const results = {};
  console.log(`${pages} pages on ${HOSTS.length} hosts, ${rounds} rounds. Load average: ${loadavg()[0].toFixed(1)}.`);
  for (let round = 1; round <= rounds; round++) {
    for (const name of names) {
      const result = await SIDES[name].run(sites.urls(pages));
      const served = await sites.served();
      const asked = `${served.pages} requests for pages and ${served.robots} for robots.txt`;
      console.log(`round ${round}, ${name}: ${(pages / result.seconds).toFixed(0)} pages/s, ${asked}`);
      results[name] = [...(results[name] ?? []), result];
      if (result.backfill) results.backfill = [...(results.backfill ?? []), result.backfill];
    }
  }
  report(results, pages);
} finally {
  sites.stop();
}
