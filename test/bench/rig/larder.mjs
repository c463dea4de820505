// `larder up` as a user starts it, in a folder of its own, and a clock around its work.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../../../dist/apps/cli/client/client.js";
import { builtFile } from "../../../dist/shared/base/package-paths.js";
import { cpuMs, cpuMsSince } from "./processes.mjs";
import { HOSTS } from "./sites.mjs";

export const MAIN = builtFile("apps/cli/main.js");
const URLS_A_REQUEST = 10_000;
const PATIENCE_MS = 900_000;
const SETTINGS = {
  PATH: process.env.PATH,
  LARDER_PORT: "0",
  LARDER_ADMIN_TOKEN: "benchmark-admin-token",
  LARDER_ONLY_HOSTS: HOSTS.join(),
  LARDER_ALLOW_PRIVATE: HOSTS.join(),
  LARDER_HOST_DELAY: "0",
  // The other crawlers fetch the pages alone.
  LARDER_ASSETS: "none",
};

// An interrupted benchmark fails at its next wait, and so stops its servers and removes its folders.
const interruption = new AbortController();
export const interrupted = interruption.signal;
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => interruption.abort());

export async function inScratchFolder(work) {
  const folder = await mkdtemp(join(tmpdir(), "larder-bench-"));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Calls `work` once Larder says that it is ready, and stops Larder afterwards. */
export async function withLarder(folder, settings, work) {
  const child = spawn(process.execPath, [MAIN, "up"], { cwd: folder, env: { ...SETTINGS, ...settings } });
  const ended = once(child, "close");
  try {
    const url = await new Promise((resolve, reject) => {
      let output = "";
      const read = (chunk) => {
        output = (output + chunk).slice(-10_000);
        const found = /ready at (\S+)\s/.exec(output);
        if (found) resolve(found[1]);
      };
      for (const stream of [child.stdout, child.stderr]) stream.on("data", read);
      ended.then(() => reject(new Error(output)));
    });
    const api = new Client(url, SETTINGS.LARDER_ADMIN_TOKEN);
    return await work({ api, pid: child.pid, dataDir: join(folder, ".larder") });
  } finally {
    child.kill("SIGTERM");
    await ended;
  }
}

export async function until(condition, everyMs = 200) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(everyMs)) {
    interrupted.throwIfAborted();
    if (await condition()) return;
  }
  throw new Error(`Gave up waiting for ${condition}`);
}

/** From the start of `begin` until Larder is idle. */
export async function timed({ api, pid }, begin) {
  const [began, before] = [performance.now(), cpuMs(pid)];
  await begin();
  await until(async () => (await api.get("/status")).idle);
  return { seconds: (performance.now() - began) / 1000, cpu: cpuMsSince(pid, before) };
}

/** Adds new URLs to an idle Larder. A run counts only if every one of them became ready. */
export async function ingest(larder, urls, interpret) {
  const { ready } = (await larder.api.get("/status")).items;
  const result = await timed(larder, async () => {
    for (let from = 0; from < urls.length; from += URLS_A_REQUEST) {
      await larder.api.post("/items", { urls: urls.slice(from, from + URLS_A_REQUEST), interpret });
    }
  });
  const { items } = await larder.api.get("/status");
  if (items.ready !== ready + urls.length) throw new Error(`Not every page became ready: ${JSON.stringify(items)}`);
  return result;
}
