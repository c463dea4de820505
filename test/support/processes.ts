// The real built command, in processes of its own. Imports no test runner, so harnesses and benchmarks can use it.
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { visit } from "../../apps/cli/supervisor/visit.ts";
import { builtFile } from "../../shared/base/package-paths.ts";

export interface LarderOptions {
  /** Holds the data folder, `.larder`. No `.env` or setting of the developer's applies. */
  cwd: string;
  env?: Record<string, string | undefined>;
  stdin?: string | Buffer;
  nodeFlags?: string[];
}

export interface Ending {
  status: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
}

export interface LarderProcess {
  pid: number;
  ended: Promise<Ending>;
  /** Everything printed so far, on both streams. */
  output(): string;
  /** Fails with the output if the process ends first. */
  printed(pattern: RegExp): Promise<RegExpExecArray>;
  stop(signal?: NodeJS.Signals): Promise<Ending>;
}

export interface LarderServer extends LarderProcess {
  url: string;
  token: string;
  databaseUrl: string;
}

const LOOPBACK_ONLY = { LARDER_PORT: "0", LARDER_ONLY_HOSTS: "127.*", LARDER_HOST_DELAY: "0" };
const PATIENCE_MS = 170_000;

const running = new Set<ChildProcess>();
process.once("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});

export function spawnLarder(args: string[], options: LarderOptions): LarderProcess {
  const env = { PATH: process.env.PATH, TMPDIR: process.env.TMPDIR, ...LOOPBACK_ONLY, ...options.env };
  const command = [...(options.nodeFlags ?? []), builtFile("apps/cli/main.js"), ...args];
  const child = spawn(process.execPath, command, { cwd: options.cwd, env });
  running.add(child);
  child.stdin.on("error", () => {}).end(options.stdin);
  const text = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (chunk) => {
      text[name] += chunk;
    });
  }
  const output = (): string => text.stdout + text.stderr;
  const ended = new Promise<Ending>((resolve) => {
    child.once("close", (status, signal) => {
      running.delete(child);
      resolve({ status, signal, ...text });
    });
  });
  return {
    pid: child.pid ?? 0,
    ended,
    output,
    async printed(pattern) {
      for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(20)) {
        const match = pattern.exec(output());
        if (match) return match;
        if (!running.has(child) || Date.now() > deadline) {
          throw new Error(`larder ${args.join(" ")} did not print ${pattern}:\n${output()}`);
        }
      }
    },
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return ended;
    },
  };
}

export function runLarder(args: string[], options: LarderOptions): Promise<Ending> {
  return spawnLarder(args, options).ended;
}

/** `larder up …` or `larder serve`, once it is ready. */
export async function startLarderServer(args: string[], options: LarderOptions): Promise<LarderServer> {
  const server = spawnLarder(args, options);
  const [, url = ""] = await server.printed(/Larder is ready at (\S+)/);
  const dataDir = options.env?.LARDER_DATA_DIR ?? join(options.cwd, ".larder");
  const found = await visit(dataDir, args[0] === "up" ? "up" : "serve");
  if (found === undefined) throw new Error(`larder ${args[0]} cannot be found in ${dataDir}:\n${server.output()}`);
  await found.leave();
  return { ...server, url, token: found.token, databaseUrl: found.databaseUrl };
}

/** `larder worker NAME…`, once it takes jobs. Its log must be at the default level. */
export async function startLarderWorker(names: string[], options: LarderOptions): Promise<LarderProcess> {
  const worker = spawnLarder(["worker", ...names], options);
  await worker.printed(/"msg":"ready"/);
  return worker;
}

export interface ProcessRow {
  pid: number;
  parent: number;
  command: string;
}

/** Without zombies, which a container may never reap. */
export function livingProcesses(): ProcessRow[] {
  const table = execFileSync("ps", ["-A", "-ww", "-o", "pid=,ppid=,stat=,command="], { encoding: "utf8" });
  return [...table.matchAll(/^\s*(\d+)\s+(\d+)\s+([^Z\s]\S*)\s+(.*)$/gm)].map(([, pid, parent, , command = ""]) => ({
    pid: Number(pid),
    parent: Number(parent),
    command,
  }));
}

/** Everything that a process started, at any depth: find the API by /serve$/, and Postgres by /postgres -D/. */
export function descendantsOf(pid: number, table = livingProcesses()): ProcessRow[] {
  return table.filter((row) => row.parent === pid).flatMap((row) => [row, ...descendantsOf(row.pid, table)]);
}
