import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "../until.ts";
import { type ChildServer, freePort, onPath, startChildServer } from "./child-server.ts";

export interface RedisOptions {
  port?: number;
  /** Keeps an append-only file, so that a restart remembers. Without it a restart is empty. */
  appendOnly?: boolean;
  maxmemoryPolicy?: string;
  /** More of redis-server's settings. */
  settings?: Record<string, string | number>;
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
    ...options.settings,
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

/** Three masters that share the slots. It is killed, restarted and flushed as a whole, like a single server. */
export async function startRedisCluster(): Promise<TestRedis> {
  const busPorts = [await freePort(), await freePort(), await freePort()];
  const nodes = await Promise.all(
    busPorts.map((bus) => startRedis({ settings: { "cluster-enabled": "yes", "cluster-port": bus, databases: 1 } })),
  );
  const [first] = nodes;
  const slots = ["0 5460", "5461 10922", "10923 16383"];
  for (const [at, { port }] of nodes.entries()) {
    await command(port, `CLUSTER ADDSLOTSRANGE ${slots[at]}`);
    await command(port, `CLUSTER SET-CONFIG-EPOCH ${at + 1}`);
  }
  for (const { port } of nodes.slice(1)) await command(port, `CLUSTER MEET 127.0.0.1 ${first.port} ${busPorts[0]}`);
  const whole = async (): Promise<void> => {
    for (const { port } of nodes)
      await until(async () => (await command(port, "CLUSTER INFO")).includes("cluster_state:ok"));
  };
  await whole();
  const each = (action: "flush" | "kill" | "restart" | "stop") => async (): Promise<void> => {
    await Promise.all(nodes.map((node) => node[action]()));
  };
  return {
    ...first,
    flush: each("flush"),
    kill: each("kill"),
    stop: each("stop"),
    restart: () => each("restart")().then(whole),
  };
}

/** A master and its replica, watched by one Sentinel under the name "main". */
export async function startRedisSentinel() {
  const settings = { "repl-diskless-sync-delay": 0 };
  const master = await startRedis({ settings });
  const replica = await startRedis({ settings });
  await command(replica.port, `REPLICAOF 127.0.0.1 ${master.port}`);
  await until(async () => (await command(replica.port, "INFO replication")).includes("master_link_status:up"));
  const [port, dir] = [await freePort(), await mkdtemp(join(tmpdir(), "larder-sentinel-"))];
  const conf = join(dir, "sentinel.conf");
  const watch = [
    `monitor main 127.0.0.1 ${master.port} 1`,
    "down-after-milliseconds main 1000",
    "failover-timeout main 5000",
  ];
  await writeFile(
    conf,
    [`port ${port}`, "bind 127.0.0.1", `dir ${dir}`, ...watch.map((line) => `sentinel ${line}`), ""].join("\n"),
  );
  const sentinel = startChildServer("redis-server", [conf, "--sentinel"]);
  await sentinel.ready(async () => /master-link-status\s+\$2\s+ok/.test(await command(port, "SENTINEL REPLICAS main")));
  async function stop() {
    await Promise.all([sentinel.kill(), master.stop(), replica.stop()]);
    await rm(dir, { recursive: true, force: true });
  }
  return { url: `redis+sentinel://127.0.0.1:${port}/main`, port, master, stop };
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
