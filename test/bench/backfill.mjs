// How fast a rule-based backfill runs, and is compared, promoted and rolled back: npm run bench -- backfill [PAGES]
// It starts `larder up` with nothing configured, in a folder of its own, and uploads generated pages of about 12 KB.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const PAGES = Number(process.argv[2] ?? 2000);
const TOKEN = "benchmark-admin-token";
const folder = mkdtempSync(join(tmpdir(), "larder-bench-"));
const env = { PATH: process.env.PATH, LARDER_PORT: "0", LARDER_ADMIN_TOKEN: TOKEN, LARDER_LOG_LEVEL: "error" };
const main = fileURLToPath(new URL("../../dist/apps/cli/main.js", import.meta.url));
const server = spawn(process.execPath, [main, "up"], { cwd: folder, env });
const ended = once(server, "close");

function page(n) {
  const paragraph = (at) =>
    `<p>${`Shelf ${n} holds jar ${at}, sealed in autumn and checked each month. `.repeat(5)}</p>`;
  const links = Array.from({ length: 120 }, (_, at) => `<li><a href="/shelves/${at}">Shelf number ${at}</a></li>`);
  const article = Array.from({ length: 20 }, (_, at) => paragraph(at)).join("");
  return `<!doctype html><title>Shelf ${n}</title><nav>${links.join("")}</nav><article>${article}</article>`;
}

function serverUrl() {
  return new Promise((resolve, reject) => {
    let output = "";
    const read = (chunk) => {
      output += chunk;
      const url = /ready at (\S+)/.exec(output)?.[1];
      if (url) resolve(url);
    };
    for (const stream of [server.stdout, server.stderr]) stream.on("data", read);
    ended.then(() => reject(new Error(output)));
  });
}

/** Of a process and all that it started, Postgres included. Linux only; a tick is 10 ms. */
function cpuMs(pid) {
  try {
    const ticks = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 15);
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? [];
    return [...ticks.map((each) => each * 10), ...children.map(cpuMs)].reduce((sum, ms) => sum + ms);
  } catch {
    return 0;
  }
}

async function measure(name, work) {
  const [began, cpuBefore] = [performance.now(), cpuMs(server.pid)];
  const result = await work();
  const rate = (1000 * PAGES) / (performance.now() - began);
  const cpu = (cpuMs(server.pid) - cpuBefore) / PAGES;
  console.log(`${name.padEnd(22)}${rate.toFixed(0).padStart(7)} pages/s${cpu.toFixed(2).padStart(8)} ms of CPU a page`);
  return result;
}

try {
  const url = await serverUrl();
  const call = async (method, path, body, type = "application/json") => {
    const headers = { authorization: `Bearer ${TOKEN}`, ...(body && { "content-type": type }) };
    const response = await fetch(`${url}/api/v1${path}`, { method, headers, body });
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
    return response.json();
  };
  const idle = async () => {
    while (!(await call("GET", "/status")).idle) await sleep(200);
  };
  await measure("upload and interpret", async () => {
    let next = 0;
    const uploader = async () => {
      while (next < PAGES) await call("POST", "/uploads", page(next++), "text/html");
    };
    await Promise.all(Array.from({ length: 16 }, uploader));
    await idle();
  });
  const { id } = await measure("backfill", async () => {
    const started = await call("POST", "/backfills", JSON.stringify({ interpretation_config: {} }));
    await idle();
    return started;
  });
  await measure("diff with summary", () => call("GET", `/backfills/${id}/diff`));
  const { progress } = await measure("promote", () => call("POST", `/backfills/${id}/promote`));
  if (progress.promoted !== PAGES) throw new Error(`Not every page was promoted: ${JSON.stringify(progress)}`);
  await idle();
  await measure("roll back", () => call("POST", `/backfills/${id}/rollback`));
} finally {
  server.kill("SIGTERM");
  await ended;
  rmSync(folder, { recursive: true, force: true });
}
