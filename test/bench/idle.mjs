// How soon Larder answers, and what it uses while there is nothing to do: npm run bench -- idle [--corpus FOLDER]
import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { judge, listed, median, spread } from "./rig/figures.mjs";
import { inScratchFolder, MAIN, until, withLarder } from "./rig/larder.mjs";
import { cpuMs, cpuMsSince, megabytes, total } from "./rig/processes.mjs";
import { DEFAULT_CORPUS, startSites } from "./rig/sites.mjs";

/** Long enough for Postgres to vacuum each of a new cluster's databases once. */
const SETTLE_MS = 90_000;
const WATCH_MS = 90_000;
const DEFAULT_PACE = { LARDER_HOST_DELAY: "1s" };

async function millisecondsOf(count, work, pauseMs = 0) {
  const times = [];
  for (let at = 0; at < count; at++) {
    await sleep(pauseMs);
    const began = performance.now();
    const endedAt = await work(at);
    times.push((endedAt ?? performance.now()) - began);
  }
  return times;
}

function judgeTimes(name, times, atMost) {
  judge(`${name}, ms`, median(times), { atMost });
  console.log(`       ${spread(times)} of ${times.length}`);
}

async function watchIdle({ pid }) {
  const atStart = cpuMs(pid);
  await sleep(SETTLE_MS);
  const settling = (100 * total(cpuMsSince(pid, atStart))) / SETTLE_MS;
  console.log(`       The first ${SETTLE_MS / 1000} s take ${settling.toFixed(1)}% of a core.`);
  const before = cpuMs(pid);
  await sleep(WATCH_MS);
  const used = cpuMsSince(pid, before);
  judge("idle, % of a core", (100 * total(used)) / WATCH_MS, { atMost: 2 });
  console.log(`       ms in ${WATCH_MS / 1000} s: ${listed(used)}`);
  judge("idle, MB", total(megabytes(pid)), { atMost: 600 });
  console.log(`       ${listed(megabytes(pid))}`);
}

async function addOne({ api }, url) {
  const { data } = await api.post("/items", { urls: [url] });
  await until(async () => {
    const { stage, error } = await api.get(`/items/${data[0].id}`);
    if (error) throw new Error(`${url}: ${error.message}`);
    return stage === "ready";
  }, 20);
}

const { values } = parseArgs({ options: { corpus: { type: "string", default: DEFAULT_CORPUS } } });
const sites = await startSites(values.corpus);
try {
  judgeTimes(
    "larder --help",
    await millisecondsOf(9, () => void execFileSync(process.execPath, [MAIN, "--help"])),
    300,
  );
  await inScratchFolder(async (folder) => {
    const start = () => withLarder(folder, {}, () => performance.now());
    console.log(`       The first start takes ${(await millisecondsOf(1, start))[0].toFixed(0)} ms.`);
    judgeTimes("a later start", await millisecondsOf(3, start), 5000);
    await withLarder(folder, DEFAULT_PACE, async (larder) => {
      await watchIdle(larder);
      const urls = sites.urls(5);
      const addAll = (suffix) => millisecondsOf(urls.length, (at) => addOne(larder, urls[at] + suffix), 1200);
      console.log(`       One URL on a new host, paced after its robots.txt: ${spread(await addAll(""))} ms`);
      // Other pages of the same hosts.
      judgeTimes("one URL until ready", await addAll("99"), 1000);
    });
  });
} finally {
  sites.stop();
}
