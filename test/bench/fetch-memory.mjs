// How much a huge download, and a small one that expands without end, raise the fetch process's peak memory.
// Usage: npm run bench -- fetch-memory
import { createHash, randomBytes } from "node:crypto";
import { pipeline, Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { cpuSecondsOf, megabytesOf, until, withRig } from "./fetch-rig.mjs";

const MB = 2 ** 20;
const ALLOWED_RISE_MB = 100;
const block = randomBytes(MB).fill("data", 0, 4);
const zeros = gzipSync(Buffer.alloc(16 * MB));

const gigabyte = Array(1024).fill(block);
const CASES = [
  {
    name: "1 GB download",
    chunks: gigabyte,
    headers: { "content-length": 1024 * MB },
    expected: gigabyte.reduce((hash, chunk) => hash.update(chunk), createHash("sha256")).digest("hex"),
  },
  {
    name: "3 MB of gzip that expands to 3 GB",
    chunks: Array(192).fill(zeros),
    headers: { "content-encoding": "gzip" },
    expected: "TOO_LARGE",
  },
];

await withRig({ LARDER_HOST_DELAY: "0" }, async ({ api, site, startFetcher }) => {
  async function capture(url) {
    const { data } = await api.post("/items", { urls: [url], interpret: false });
    return until(async () => {
      const item = await api.get(`/items/${data[0].id}`);
      return item.error?.code ?? item.source?.content_hash;
    });
  }

  for (const { name, chunks, headers, expected } of CASES) {
    const origin = await site((request, response) => {
      if (request.url !== "/large") return response.end(name);
      pipeline(Readable.from(chunks), response.writeHead(200, headers), () => undefined);
    });
    // A new process for each case, since a peak never falls. The small page loads what any fetch loads.
    const { pid, stop } = await startFetcher();
    await capture(`${origin}/small`);
    const [before, cpuBefore] = [megabytesOf(pid, "VmRSS"), cpuSecondsOf(pid)];
    const outcome = await capture(`${origin}/large`);
    const rise = megabytesOf(pid, "VmHWM") - before;
    const cpu = cpuSecondsOf(pid) - cpuBefore;
    await stop();

    const ok = outcome === expected && rise < ALLOWED_RISE_MB;
    console.log(
      `${ok ? "ok  " : "FAIL"} ${name}: ${before.toFixed(0)} MB + ${rise.toFixed(0)} MB, ${cpu.toFixed(1)} s of CPU, ${outcome}`,
    );
    if (!ok) process.exitCode = 1;
  }
});
