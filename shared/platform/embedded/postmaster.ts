import { type ChildProcess, spawn } from "node:child_process";
import { chmod, open, readFile, rename, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { LarderError } from "../../base/errors/larder-error.ts";
import { commandFor, handOver } from "./account.ts";
import type { Installation } from "./cluster.ts";
import { clearLeftovers, readPidFile } from "./leftovers.ts";
import { makePrivateFolder } from "./private-folder.ts";

const LARGEST_LOG = 5 * 2 ** 20;
const OLD_BACKENDS_MS = 30_000;

export interface Launch extends Installation {
  cluster: string;
  socketFolder: string;
  settings: Record<string, string>;
}

/** One life of Postgres's main process. */
export interface Postmaster {
  process: ChildProcess;
  exited: Promise<void>;
}

/** Resolves once Postgres accepts connections, however long its crash recovery takes. */
export async function startPostmaster(launch: Launch): Promise<Postmaster> {
  const logFile = join(launch.folder, "postgres.log");
  const deadline = Date.now() + OLD_BACKENDS_MS;
  await prepare(launch, logFile);
  for (;;) {
    const logged = (await stat(logFile).catch(() => undefined))?.size ?? 0;
    const postmaster = await spawnPostmaster(launch, logFile);
    if (await becomesReady(postmaster, launch.cluster)) return postmaster;
    const said = (await readFile(logFile)).subarray(logged).toString().trim();
    // The backends of a killed postmaster take a moment to notice.
    if (!said.includes("is still in use") || Date.now() > deadline) {
      throw new LarderError(
        "NO_DATABASE",
        `The embedded Postgres did not start. ${logFile} says:\n${said.slice(-2000)}`,
      );
    }
    await sleep(250);
  }
}

async function prepare({ account, cluster, socketFolder }: Launch, logFile: string): Promise<void> {
  await clearLeftovers(cluster);
  // Postgres refuses a cluster that others may read, as one restored from a copy often is.
  await chmod(cluster, 0o700);
  await rm(socketFolder, { recursive: true, force: true });
  await makePrivateFolder(socketFolder);
  await handOver(account, socketFolder);
  const size = (await stat(logFile).catch(() => undefined))?.size ?? 0;
  if (size > LARGEST_LOG) await rename(logFile, `${logFile}.old`);
}

async function spawnPostmaster(launch: Launch, logFile: string): Promise<Postmaster> {
  const { account, binaries, cluster, socketFolder } = launch;
  const settings = { unix_socket_directories: `"${socketFolder.replaceAll('"', '""')}"`, ...launch.settings };
  const flags = Object.entries(settings).flatMap(([name, value]) => ["-c", `${name}=${value}`]);
  const [program, args] = commandFor(account, [binaries.postgres, "-D", cluster, ...flags]);
  const log = await open(logFile, "a", 0o600);
  // Detached, so that Ctrl-C does not reach Postgres while the workers still drain.
  const child = spawn(program, args, {
    ...account.spawnAs,
    env: binaries.env,
    cwd: "/",
    detached: true,
    stdio: ["ignore", log.fd, log.fd],
  });
  const exited = new Promise<void>((resolve) => child.once("exit", () => resolve()).once("error", () => resolve()));
  if (child.pid !== undefined) stopIfOrphaned(child.pid, exited);
  await log.close();
  return { process: child, exited };
}

/** A shell waits on a pipe from this process. If the pipe closes unannounced, this process was killed. */
function stopIfOrphaned(pid: number, exited: Promise<void>): void {
  const script = 'read -r _ || kill -INT "$1"';
  const watcher = spawn("/bin/sh", ["-c", script, "larder-postgres-watcher", String(pid)], {
    cwd: "/",
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  // Without its watcher an orphan is stopped by the next start instead.
  watcher.on("error", () => {}).stdin.on("error", () => {});
  void exited.then(() => watcher.stdin.end("\n"));
}

async function becomesReady({ process: child, exited }: Postmaster, cluster: string): Promise<boolean> {
  let alive = true;
  void exited.then(() => {
    alive = false;
  });
  while (alive) {
    const { pid, ready } = await readPidFile(cluster);
    if (ready && pid === child.pid) return true;
    await sleep(15);
  }
  return false;
}
