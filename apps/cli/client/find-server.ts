import { spawn } from "node:child_process";
import { mkdir, open, readFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Config } from "../../../shared/base/config/config.ts";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { builtFile } from "../../../shared/base/package-paths.ts";
import { type Visit, visit } from "../supervisor/visit.ts";
import { Client } from "./client.ts";

export interface Connection {
  client: Client;
  leave(): Promise<void>;
}

export async function findServer(config: Config, workers: boolean): Promise<Connection> {
  const { url, dataDir } = config.server;
  const token = config.server.token ?? config.server.adminToken;
  if (url !== undefined) {
    return { client: new Client(url, token ?? (await localToken(dataDir, url))), leave: async () => {} };
  }
  const server = (await findRunning(dataDir)) ?? (await startOnDemand(dataDir));
  if (workers) server.wantWorkers();
  return { client: new Client(server.url, token ?? server.token, server.onDemand), leave: server.leave };
}

async function findRunning(dataDir: string): Promise<Visit | undefined> {
  return (await visit(dataDir, "up")) ?? (await visit(dataDir, "serve"));
}

/** The data folder's admin token goes to that folder's own server, and never to another that LARDER_URL names. */
async function localToken(dataDir: string, url: string): Promise<string> {
  const server = await findRunning(dataDir);
  await server?.leave();
  const origin = (of: string): string => new URL(of).origin.replace("//localhost", "//127.0.0.1");
  if (server && origin(server.url) === origin(url)) return server.token;
  throw new LarderError("NO_TOKEN", `Set LARDER_TOKEN to a token of ${url}; \`larder token create\` makes one there.`);
}

/** A process of its own, which other commands may share, and which stops when the last of them has left. */
async function startOnDemand(dataDir: string): Promise<Visit> {
  await mkdir(dataDir, { recursive: true, mode: 0o700 });
  const logFile = join(dataDir, "on-demand.log");
  const log = await open(logFile, "w", 0o600);
  try {
    for (;;) {
      const child = spawn(process.execPath, [builtFile("apps/cli/main.js"), "up", "--on-demand"], {
        detached: true,
        stdio: ["ignore", log.fd, log.fd],
      });
      child.unref();
      for (let running = true; running; await sleep(20)) {
        running = child.exitCode === null && child.signalCode === null;
        const server = await visit(dataDir, "up");
        if (server) return server;
      }
      // Status 0: it gave way to another server, which has stopped since.
      if (child.exitCode !== 0) {
        const said = (await readFile(logFile, "utf8")).trim().replace(/^larder: /m, "");
        throw new LarderError("START_FAILED", `Cannot start a server on ${dataDir}. ${said.slice(-4000)}`);
      }
    }
  } finally {
    await log.close();
  }
}
