import { type ChildProcess, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";

export interface ChildServer {
  readonly pid: number;
  /** Waits for the probe to pass, and fails with the server's output if it ends or the time runs out first. */
  ready(probe: () => Promise<boolean>): Promise<void>;
  kill(): Promise<void>;
}

const running = new Set<ChildProcess>();
process.once("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});

export function onPath(...commands: string[]): boolean {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return commands.every((command) => folders.some((folder) => existsSync(join(folder, command))));
}

/** Below the range that the system hands out, where another test's socket could take it before its server binds. */
export async function freePort(): Promise<number> {
  for (let triesLeft = 50; ; triesLeft--) {
    const port = randomInt(10_000, 32_768);
    const server = createServer().listen(port, "127.0.0.1");
    try {
      await once(server, "listening");
    } catch (error) {
      if (triesLeft > 0) continue;
      throw error;
    }
    await new Promise((resolve) => server.close(resolve));
    return port;
  }
}

/** Runs a server in the foreground, as a child that ends with this process. */
export function startChildServer(command: string, args: string[]): ChildServer {
  // setpriv has the kernel end the server even when the test runner is killed outright.
  const [program = command, ...rest] = [
    ...(onPath("setpriv") ? ["setpriv", "--pdeathsig", "KILL"] : []),
    command,
    ...args,
  ];
  const child = spawn(program, rest, { stdio: ["ignore", "pipe", "pipe"] });
  running.add(child);
  let output = "";
  const keep = (chunk: unknown): void => {
    output = `${output}${chunk}`.slice(-4000);
  };
  child.stdout.on("data", keep);
  child.stderr.on("data", keep);
  child.on("error", keep);
  const closed = new Promise((resolve) => child.once("close", resolve)).then(() => running.delete(child));
  return {
    pid: child.pid ?? 0,
    async ready(probe) {
      const deadline = Date.now() + 110_000;
      while (!(await probe().catch(() => false))) {
        if (!running.has(child) || Date.now() > deadline) throw new Error(`${command} did not start:\n${output}`);
        await delay(50);
      }
    },
    async kill() {
      child.kill("SIGKILL");
      await closed;
    },
  };
}
