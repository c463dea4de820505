import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdtemp, open, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { LarderError, messageOf } from "../../base/errors/larder-error.ts";
import { type Account, commandFor, handOver } from "./account.ts";
import type { Binaries } from "./binaries.ts";

export const SUPERUSER = "postgres";
const UNFINISHED = "unfinished-";

/** Text search tells letters from punctuation by the C library's locale, whose name differs between systems. */
const CHARACTER_LOCALES = ["C.UTF-8", "en_US.UTF-8", "C"];

export interface Installation {
  folder: string;
  binaries: Binaries;
  account: Account;
}

export interface Cluster {
  path: string;
  password: string;
}

/** The cluster in `folder`, made if there is none. It gets its name last, so an interrupted initdb is only litter. */
export async function ensureCluster(installation: Installation, durable: boolean): Promise<Cluster> {
  const { folder, account } = installation;
  const path = join(folder, "cluster");
  const passwordFile = join(folder, "password");
  if (!existsSync(path)) {
    for (const name of await readdir(folder)) {
      // An orphaned initdb may still be writing there.
      if (name.startsWith(UNFINISHED)) await rm(join(folder, name), { recursive: true, force: true }).catch(() => {});
    }
    await writeFile(passwordFile, randomBytes(24).toString("hex"), { mode: 0o600, flush: true });
    await handOver(account, passwordFile);
    await rename(await initialise(installation, passwordFile, durable), path);
    const handle = await open(folder);
    await handle.sync().finally(() => handle.close());
  }
  await handOver(account, path);
  const password = await readFile(passwordFile, "utf8").catch((error: unknown) => {
    throw new LarderError(
      "NO_DATABASE",
      `Cannot read the database's password (${messageOf(error)}). Run Larder as the folder's owner, or restore the file.`,
    );
  });
  return { path, password: password.trim() };
}

async function initialise(installation: Installation, passwordFile: string, durable: boolean): Promise<string> {
  const { folder, binaries, account } = installation;
  let failure = "";
  for (const locale of CHARACTER_LOCALES) {
    const path = await mkdtemp(join(folder, UNFINISHED));
    await handOver(account, path);
    const [program, args] = commandFor(account, [
      binaries.initdb,
      `--pgdata=${path}`,
      `--username=${SUPERUSER}`,
      `--pwfile=${passwordFile}`,
      "--auth=scram-sha-256",
      "--encoding=UTF8",
      "--locale=C",
      `--lc-ctype=${locale}`,
      // Postgres's own rules for case and order cannot change under an index when the system is upgraded.
      "--locale-provider=builtin",
      "--builtin-locale=C.UTF-8",
      ...(durable ? [] : ["--no-sync"]),
    ]);
    try {
      await promisify(execFile)(program, args, { ...account.spawnAs, env: binaries.env, cwd: "/" });
      return path;
    } catch (error) {
      await rm(path, { recursive: true, force: true });
      failure = (error as { stderr?: string }).stderr?.trim() || messageOf(error);
      if (!failure.includes("invalid locale name")) break;
    }
  }
  throw new LarderError(
    "NO_DATABASE",
    `Cannot create the database in ${folder}. Mend this, or set DATABASE_URL:\n${failure}`,
  );
}
