import { execFile } from "node:child_process";
import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { LarderError } from "../../base/errors/larder-error.ts";

const PATIENCE_MS = 30_000;

/** What Postgres says of itself in postmaster.pid. */
export async function readPidFile(cluster: string): Promise<{ pid: number; ready: boolean }> {
  const lines = (await readFile(join(cluster, "postmaster.pid"), "utf8").catch(() => "")).split("\n");
  return { pid: Number(lines[0]), ready: lines[7]?.trim() === "ready" };
}

/**
 * Stops a Postgres that outlived its Larder, and removes its lock. Postgres would take any process with the
 * recorded pid, even a zombie or a stranger after a reboot, for itself. Removing the lock is safe: Postgres
 * also refuses to start while an old backend is attached to the cluster's shared memory.
 */
export async function clearLeftovers(cluster: string): Promise<void> {
  const { pid } = await readPidFile(cluster);
  const started = Date.now();
  while (pid > 0 && (await servesCluster(pid, cluster))) {
    const waited = Date.now() - started;
    if (waited > PATIENCE_MS) {
      throw new LarderError("NO_DATABASE", `An earlier Postgres (pid ${pid}) still uses ${cluster}. Stop it first.`);
    }
    try {
      process.kill(pid, waited < PATIENCE_MS / 3 ? "SIGINT" : "SIGQUIT");
    } catch {
      // It has just gone, or is not ours to stop; the next look tells which.
    }
    await sleep(100);
  }
  await rm(join(cluster, "postmaster.pid"), { force: true });
}

async function servesCluster(pid: number, cluster: string): Promise<boolean> {
  const command =
    process.platform === "linux"
      ? readFile(`/proc/${pid}/cmdline`, "utf8")
      : promisify(execFile)("ps", ["-ww", "-o", "command=", "-p", String(pid)]).then(({ stdout }) => stdout);
  return (await command.catch(() => "")).replaceAll("\0", " ").includes(`postgres -D ${cluster} `);
}
