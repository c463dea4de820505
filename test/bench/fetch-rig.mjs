// Real Larder processes on a scratch database, and loopback sites, for the fetch benchmarks. Needs Linux's /proc.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "../../dist/apps/cli/client/client.js";
import { builtFile } from "../../dist/shared/base/package-paths.js";
import { startEmbeddedPostgres } from "../../dist/shared/platform/embedded/postgres.js";

const PATIENCE_MS = 600_000;

export async function until(condition) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(100)) {
    const result = await condition();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${condition}`);
}

/** Runs `measure` with the API and store-raw started, and removes everything afterwards. */
export async function withRig(settings, measure) {
  const folder = await mkdtemp(join(tmpdir(), "larder-bench-"));
  const closers = [() => rm(folder, { recursive: true, force: true })];
  try {
    const postgres = await startEmbeddedPostgres({ folder: join(folder, "postgres") });
    closers.push(() => postgres.stop());
    const env = {
      DATABASE_URL: postgres.url,
      LARDER_PORT: "0",
      LARDER_ADMIN_TOKEN: "bench-admin-token",
      LARDER_ONLY_HOSTS: "127.0.0.1",
      LARDER_ALLOW_PRIVATE: "127.0.0.1",
      ...settings,
    };
    async function start(args, ready = /"msg":"ready"/) {
      const child = spawn(process.execPath, [builtFile("apps/cli/main.js"), ...args], { cwd: folder, env });
      const exited = once(child, "exit");
      const stop = () => child.kill() && exited;
      closers.push(stop);
      let output = "";
      for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
      const match = await until(() => {
        if (child.exitCode !== null) throw new Error(output);
        return ready.exec(output);
      });
      return { pid: child.pid, match, stop };
    }
    async function site(handler) {
      const server = createServer(handler).listen(0, "127.0.0.1");
      await once(server, "listening");
      closers.push(() => server.close().closeAllConnections());
      return `http://127.0.0.1:${server.address().port}`;
    }
    const { match } = await start(["serve"], /Larder is ready at (\S+)/);
    await start(["worker", "store-raw"]);
    await measure({
      api: new Client(match[1], env.LARDER_ADMIN_TOKEN),
      site,
      startFetcher: () => start(["worker", "fetch"]),
    });
  } finally {
    for (const close of closers.reverse()) await close();
  }
}

/** `field` is VmRSS (now) or VmHWM (the peak). */
export function megabytesOf(pid, field) {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}

export function cpuSecondsOf(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13);
  return (Number(user) + Number(system)) / 100;
}
