// Three fetch processes at the default pace, with 50,000 URLs queued on one host, judged from the sites' own logs.
// Usage: npm run bench -- fetch-pace
import { cpuSecondsOf, until, withRig } from "./fetch-rig.mjs";

const BACKLOG = 50_000;
const BATCH = 10_000;
const WATCHED_REQUESTS = 30;
const DELAY_MS = 1000;

await withRig({}, async ({ api, site, startFetcher }) => {
  const add = (origin, from, count) =>
    api.post("/items", { urls: Array.from({ length: count }, (_, n) => `${origin}/${from + n}`), interpret: false });
  async function loggedSite() {
    const log = [];
    const origin = await site((request, response) => {
      log.push({ path: request.url, at: performance.now() });
      response.end(origin + request.url);
    });
    return { origin, log };
  }

  const slow = await loggedSite();
  for (let from = 0; from < BACKLOG; from += BATCH) await add(slow.origin, from, BATCH);
  const fetchers = await Promise.all([1, 2, 3].map(startFetcher));
  const cpuSeconds = () => fetchers.reduce((sum, { pid }) => sum + cpuSecondsOf(pid), 0);
  await until(() => slow.log.length > 10);
  const [seen, cpuBefore] = [slow.log.length, cpuSeconds()];
  await until(() => slow.log.length >= seen + WATCHED_REQUESTS);
  const cpuMs = (1000 * (cpuSeconds() - cpuBefore)) / (slow.log.length - seen);

  const other = await loggedSite();
  const added = performance.now();
  await add(other.origin, 0, 3);
  await until(() => other.log.length === 4);

  const gaps = [slow, other]
    .flatMap(({ log }) => log.slice(1).map(({ at }, n) => at - log[n].at))
    .sort((a, b) => a - b);
  const robotsReads = [slow, other].map(({ log }) => log.filter(({ path }) => path === "/robots.txt").length);
  console.log(
    `gaps between requests: shortest ${gaps[0].toFixed(0)} ms, median ${gaps[gaps.length >> 1].toFixed(0)} ms`,
  );
  console.log(`CPU of the three processes together: ${cpuMs.toFixed(0)} ms per request`);
  console.log(`another host's first request came after ${(other.log[0].at - added).toFixed(0)} ms`);
  console.log(`robots.txt reads per origin: ${robotsReads.join(", ")}`);
  if (gaps[0] < DELAY_MS || robotsReads.some((reads) => reads !== 1)) process.exitCode = 1;
});
