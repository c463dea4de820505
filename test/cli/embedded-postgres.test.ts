import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { packagedBinaries } from "../../shared/platform/embedded/binaries.ts";
import { type EmbeddedPostgres, startEmbeddedPostgres } from "../../shared/platform/embedded/postgres.ts";

const parent = mkdtempSync(join(tmpdir(), "larder-embedded-"));
const folder = join(parent, "with spaces, a comma and é", "long".repeat(40));
const troubles = [];
const start = () => startEmbeddedPostgres({ folder, settings: { fsync: "off" }, onTrouble: (m) => troubles.push(m) });
let postgres: EmbeddedPostgres;

async function ask(sql, url = postgres.url) {
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  return client
    .query({ text: sql, rowMode: "array" })
    .then((result) => result.rows[0]?.[0])
    .finally(() => client.end());
}

function scriptsIn(name, commandOf) {
  const programs = join(parent, name);
  mkdirSync(programs);
  for (const program of ["initdb", "postgres"])
    writeFileSync(join(programs, program), `#!/bin/sh\n${commandOf(program)}\n`, { mode: 0o755 });
  return programs;
}

beforeAll(async () => {
  mkdirSync(join(folder, "unfinished-earlier"), { recursive: true });
  writeFileSync(join(folder, "unfinished-earlier/PG_VERSION"), "18");
  vi.stubEnv("LC_ALL", "de_DE.ISO-8859-1");
  postgres = await start();
  await ask("create table kept as select 'once' as word");
});

afterAll(async () => {
  await postgres?.stop();
  rmSync(parent, { recursive: true });
});

describe("the embedded Postgres, in a private folder with a long and awkward path", () => {
  it("starts afresh after an interrupted first start", () => {
    expect(readdirSync(folder).filter((name) => name.startsWith("unfinished"))).toEqual([]);
  });

  it("is UTF-8 whatever the locale, and searches non-ASCII words in any case", async () => {
    expect(await ask("show server_encoding")).toBe("UTF8");
    expect(await ask("select tsvector_to_array(to_tsvector('simple', 'ÉCOLE—“ПРИВЕТ”'))")).toEqual(["école", "привет"]);
  });

  it("listens on a private socket alone, and wants its password", async () => {
    const url = new URL(postgres.url);
    expect(await ask("show listen_addresses")).toBe("");
    expect(statSync(url.searchParams.get("host")).mode & 0o777).toBe(0o700);
    expect(statSync(join(folder, "password")).mode & 0o777).toBe(0o600);
    url.password = "postgres";
    await expect(ask("select 1", url.href)).rejects.toThrow("password authentication failed");
  });

  it("comes back at the same URL after kill -9", async () => {
    const killed = postgres.pid;
    process.kill(killed, "SIGKILL");
    await expect.poll(() => postgres.pid, { timeout: 60_000 }).not.toBe(killed);
    expect(await ask("select word from kept")).toBe("once");
    expect(troubles).toEqual([expect.stringContaining("starting it again")]);
  });

  it("starts from a restored copy whose lock names a stranger's process", async () => {
    await postgres.stop();
    writeFileSync(join(folder, "cluster/postmaster.pid"), `${process.pid}\n`);
    chmodSync(join(folder, "cluster"), 0o755);
    postgres = await start();
    expect(await ask("select word from kept")).toBe("once");
  });

  it("opens the same cluster with the programs of another folder", async () => {
    const packaged = await packagedBinaries(folder);
    const programs = scriptsIn("other build", (name) => `exec "${packaged[name]}" "$@" -c cluster_name=other`);
    await postgres.stop();
    postgres = await startEmbeddedPostgres({ folder, programs });
    expect([await ask("select word from kept"), await ask("show cluster_name")]).toEqual(["once", "other"]);
  });

  it("refuses programs that are missing or of another version, and leaves the cluster alone", async () => {
    const older = scriptsIn("older build", (name) => `echo "${name} (PostgreSQL) 15.18"`);
    await expect(startEmbeddedPostgres({ folder, programs: older })).rejects.toThrow("is of version 15");
    await expect(startEmbeddedPostgres({ folder, programs: parent })).rejects.toThrow("cannot be run");
    expect(await ask("select word from kept")).toBe("once");
  });

  it.runIf(process.platform === "linux" && process.getuid() === 0)("runs for root without unshare", async () => {
    const programs = join(parent, "programs");
    mkdirSync(programs);
    symlinkSync(
      execFileSync("sh", ["-c", "command -v setpriv"], { encoding: "utf8" }).trim(),
      join(programs, "setpriv"),
    );
    await postgres.stop();
    vi.stubEnv("PATH", programs);
    onTestFinished(() => void vi.unstubAllEnvs());
    postgres = await start();
    expect(await ask("select word from kept")).toBe("once");
    expect(statSync(join(folder, "cluster")).uid).not.toBe(0);
  });
});
