import { execFile } from "node:child_process";
import { lchown, readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { LarderError } from "../../base/errors/larder-error.ts";
import type { Binaries } from "./binaries.ts";

const run = promisify(execFile);

interface Ids {
  uid: number;
  gid: number;
}

/** Who Postgres runs as. */
export interface Account {
  /** Put before a program and its arguments. Each of these programs execs, so the pid is Postgres's own. */
  prefix: string[];
  spawnAs?: Ids;
  /** Who must own the cluster's files, where that is for Larder to arrange. */
  owner?: Ids;
}

/** Postgres refuses to run as root, and another user cannot enter a 0700 folder. Takes the first way that works. */
export async function chooseAccount(binaries: Binaries, folder: string): Promise<Account> {
  if (process.getuid?.() !== 0) return { prefix: [] };
  for (const account of accountsForRoot(await nobody())) {
    const probe = ["/bin/sh", "-c", 'cd "$1" && "$2" --version', "sh", folder, binaries.postgres];
    const [program, args] = commandFor(account, probe);
    try {
      await run(program, args, { ...account.spawnAs, env: binaries.env, cwd: "/" });
      return account;
    } catch {
      // This way is not installed or not allowed here; the next may be.
    }
  }
  throw new LarderError(
    "NO_DATABASE",
    `Postgres does not run as root, and no other user can reach ${folder} and ${binaries.postgres}. ` +
      "Run Larder as an ordinary user, install util-linux, or set DATABASE_URL.",
  );
}

function accountsForRoot(ids: Ids): Account[] {
  const keepFileAccess = ["--securebits=+no_setuid_fixup", "--inh-caps=+dac_override", "--ambient-caps=+dac_override"];
  return [
    // In a user namespace the files stay root's, and Postgres sees them as its own.
    { prefix: ["unshare", "--user", `--map-user=${ids.uid}`, `--map-group=${ids.gid}`], owner: { uid: 0, gid: 0 } },
    // Containers mostly forbid namespaces.
    { prefix: [], spawnAs: ids, owner: ids },
    {
      prefix: ["setpriv", `--reuid=${ids.uid}`, `--regid=${ids.gid}`, "--clear-groups", ...keepFileAccess],
      owner: ids,
    },
  ];
}

/** initdb insists on a user with a name. */
async function nobody(): Promise<Ids> {
  const id = (flag: string): Promise<number> =>
    run("id", [flag, "nobody"]).then(
      ({ stdout }) => Number(stdout),
      () => 65534,
    );
  return { uid: await id("-u"), gid: await id("-g") };
}

export function commandFor(account: Account, command: string[]): [program: string, args: string[]] {
  const [program = "", ...args] = [...account.prefix, ...command];
  return [program, args];
}

/** Gives a file or tree to the account. The top changes last, so an interrupted change is taken up again. */
export async function handOver(account: Account, path: string): Promise<void> {
  const { owner } = account;
  const top = await stat(path);
  if (owner === undefined || top.uid === owner.uid) return;
  const inside = top.isDirectory() ? await readdir(path, { recursive: true }) : [];
  for (const name of [...inside, "."]) await lchown(join(path, name), owner.uid, owner.gid);
}
