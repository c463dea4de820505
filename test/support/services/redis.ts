import { mkdtemp, rm } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type ChildServer, freePort, onPath, startChildServer } from "./child-server.ts";

export interface RedisOptions {
  port?: number;
  /** Keeps an append-only file, so that a restart remembers. Without it a restart is empty. */
  appendOnly?: boolean;
  maxmemoryPolicy?: string;
}

export interface TestRedis {
  url: string;
  port: number;
  pid(): number;
  flush(): Promise<void>;
  /** SIGKILL. The server stays down until `restart`. */
  kill(): Promise<void>;
  /** Kills the server if it is running, and starts it again on the same port. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

export function redisInstalled(): boolean {
  return onPath("redis-server");
}

/** A real Redis on loopback, with 1,024 databases so that each test can have its own. */
export async function startRedis(options: RedisOptions = {}): Promise<TestRedis> {
  const port = options.port ?? (await freePort());
  const dir = await mkdtemp(join(tmpdir(), "larder-redis-"));
  const settings = {
    port,
    dir,
    bind: "127.0.0.1",
    save: "",
    databases: 1024,
    appendonly: options.appendOnly ? "yes" : "no",
    "maxmemory-policy": options.maxmemoryPolicy ?? "noeviction",
  };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
  let server: ChildServer | undefined;
  const kill = async (): Promise<void> => server?.kill();
  const restart = async (): Promise<void> => {
    await kill();
    server = startChildServer("redis-server", args);
    await server.ready(async () => (await command(port, "PING")) === "+PONG");
  };
  const stop = async (): Promise<void> => {
    await kill();
    await rm(dir, { recursive: true, force: true });
  };
  const flush = async (): Promise<void> => {
    const answer = await command(port, "FLUSHALL");
    if (answer !== "+OK") throw new Error(`Redis answered FLUSHALL with ${answer}`);
  };
  await restart().catch(async (error) => {
    await stop();
    throw error;
  });
  return { url: `redis://127.0.0.1:${port}`, port, pid: () => server?.pid ?? 0, flush, kill, restart, stop };
}

function command(port: number, line: string): Promise<string> {
  return new Promise((resolve, reject) => {
    const socket = connect(port, "127.0.0.1", () => socket.write(`${line}\r\n`));
    socket.setTimeout(10_000, () => socket.destroy(new Error(`Redis did not answer ${line}`)));
    socket.on("error", reject);
    socket.on("close", () => reject(new Error(`Redis hung up on ${line}`)));
    socket.once("data", (answer) => {
      resolve(answer.toString().trim());
      socket.destroy();
    });
  });
}
