// Debian's Postgres and PgBouncer on loopback, as a provider would run them.
import { execFile } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { chmod, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import pg from "pg";
import { chooseAccount, commandFor, handOver } from "../../../shared/platform/embedded/account.ts";
import { freePort, startChildServer } from "./child-server.ts";

const run = promisify(execFile);
const DEBIAN = "/usr/lib/postgresql";

/** The folder of the system's `initdb`, `pg_dump` and the rest. */
export const postgresTools = (existsSync(DEBIAN) ? readdirSync(DEBIAN) : [])
  .map((version) => join(DEBIAN, version, "bin"))
  .find((folder) => ["initdb", "pg_dump"].every((tool) => existsSync(join(folder, tool))));
export const pgBouncerPath = ["/usr/sbin/pgbouncer", "/usr/bin/pgbouncer"].find(existsSync);

/** `url` is the superuser's, on a socket. Over TCP every user needs a password, and with `tls` may use TLS. */
export async function startSystemPostgres(folder, tls = undefined) {
  const account = await chooseAccount({ postgres: join(postgresTools, "postgres"), env: process.env }, folder);
  const port = await freePort();
  const files = ["server.crt", "server.key"].map((name) => join(folder, name));
  if (tls) await Promise.all([tls.cert, tls.key].map((text, at) => writeFile(files[at], text, { mode: 0o600 })));
  for (const path of [folder, ...(tls ? files : [])]) await handOver(account, path);
  const tool = (name, ...args) =>
    run(...commandFor(account, [join(postgresTools, name), "-D", "data", ...args]), {
      ...account.spawnAs,
      cwd: folder,
    });
  await tool(
    "initdb",
    "--no-sync",
    "--no-locale",
    "-E",
    "UTF8",
    "-U",
    "postgres",
    "--auth-local=trust",
    "--auth-host=scram-sha-256",
  );
  const secure = tls ? `-c ssl=on -c ssl_cert_file=${files[0]} -c ssl_key_file=${files[1]}` : "";
  await tool("pg_ctl", "start", "-l", "log", "-o", `-F -h 127.0.0.1 -p ${port} -k ${folder} ${secure}`);
  return {
    port,
    url: `postgres://postgres@localhost:${port}/postgres?host=${encodeURIComponent(folder)}`,
    stop: () => tool("pg_ctl", "stop", "-m", "immediate"),
  };
}

/** PgBouncer before the database of a URL, with its default settings but for the mode and `more`. */
export async function startPgBouncer(databaseUrl, mode = "session", more = "") {
  const { host, port: serverPort, user, password, database } = new pg.Client(databaseUrl);
  const [port, dir] = [await freePort(), await mkdtemp(join(tmpdir(), "larder-pgbouncer-"))];
  await chmod(dir, 0o755);
  await writeFile(join(dir, "users"), `"${user}" "${password}"\n`);
  const settings = `[databases]\n* = host=${host} port=${serverPort}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}
unix_socket_dir =\nauth_file = ${join(dir, "users")}\npool_mode = ${mode}\n${more}\n`;
  await writeFile(join(dir, "pgbouncer.ini"), settings);
  const command = [pgBouncerPath, join(dir, "pgbouncer.ini")];
  // It refuses to run as root. As another user with root's access to files, it still reaches a private socket.
  const asNobody = [
    "--reuid=65534",
    "--regid=65534",
    "--clear-groups",
    "--inh-caps=+dac_override",
    "--ambient-caps=+dac_override",
    "--pdeathsig=KILL",
  ];
  const server =
    process.getuid() === 0
      ? startChildServer("setpriv", [...asNobody, ...command])
      : startChildServer(command[0], command.slice(1));
  const url = `postgres://${user}:${password}@127.0.0.1:${port}/${database}`;
  await server.ready(async () => {
    const client = new pg.Client(url);
    await client.connect();
    return client.end().then(() => true);
  });
  return { url, stop: () => server.kill().then(() => rm(dir, { recursive: true, force: true })) };
}
