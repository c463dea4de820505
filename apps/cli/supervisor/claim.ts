import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { link, mkdir, readdir, readFile, rm, rmdir, stat, writeFile } from "node:fs/promises";
import { connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import { codeOf, LarderError } from "../../../shared/base/errors/larder-error.ts";
import { makePrivateFolder, socketFolderPath } from "../../../shared/platform/embedded/private-folder.ts";

/** `up` owns a data folder. A lone `serve` claims it too, only so that clients can find it. */
export type Role = "up" | "serve";

interface ClaimFile {
  /** Tells the folder from a copy of it, whose claim is void. */
  folder: string;
  socketFolder: string;
}

export interface Claim {
  release(): Promise<void>;
}

/**
 * At most one living process holds a role on a data folder. A claim is a numbered file that names a socket, and
 * lasts as long as that socket answers, so it ends with its process however that ends. The next number can be
 * created only once, so of several that find a dead claim together, one wins. Undefined if the role is taken.
 */
export async function claim(
  dataDir: string,
  role: Role,
  onCaller: (socket: Socket) => void,
): Promise<Claim | undefined> {
  await mkdir(dataDir, { recursive: true, mode: 0o700 });
  await mkdir(join(dataDir, "run"), { recursive: true, mode: 0o700 });
  const socketFolder = socketFolderPath(randomBytes(8).toString("hex"));
  await makePrivateFolder(socketFolder);
  const server = createServer({ allowHalfOpen: true }, onCaller).listen(join(socketFolder, "control"));
  await once(server, "listening");
  const release = async (): Promise<void> => {
    server.close();
    await rm(socketFolder, { recursive: true, force: true });
  };
  let won = false;
  try {
    won = await compete(dataDir, role, { folder: await identify(dataDir), socketFolder });
    return won ? { release } : undefined;
  } finally {
    if (!won) await release();
  }
}

async function compete(dataDir: string, role: Role, mine: ClaimFile): Promise<boolean> {
  const draft = join(dataDir, "run", `draft-${randomBytes(8).toString("hex")}`);
  await writeFile(draft, JSON.stringify(mine), { mode: 0o600 });
  try {
    for (;;) {
      const [latest = 0] = await claimNumbers(dataDir, role);
      const holder = await call(dataDir, role, latest);
      holder?.destroy();
      if (holder) return false;
      try {
        await link(draft, claimPath(dataDir, role, latest + 1));
      } catch (error) {
        if (codeOf(error) === "EEXIST") continue;
        throw error;
      }
      const [highest, ...older] = await claimNumbers(dataDir, role);
      // A slow starter can create a number that the winner has already tidied away.
      if (highest !== latest + 1) continue;
      for (const number of older) await tidyAway(claimPath(dataDir, role, number), mine);
      return true;
    }
  } finally {
    await rm(draft, { force: true });
  }
}

/** Removes a dead claim, and the socket that a killed holder left. A copy's claim names one that may be alive. */
async function tidyAway(path: string, mine: ClaimFile): Promise<void> {
  try {
    const old: ClaimFile = JSON.parse(await readFile(path, "utf8"));
    if (old.folder === mine.folder && old.socketFolder !== mine.socketFolder) {
      await rm(join(old.socketFolder, "control"));
      await rmdir(old.socketFolder);
    }
  } catch {
    // Its holder stopped cleanly, and left nothing.
  }
  await rm(path, { force: true });
}

/** A connection to the process that holds the role, if one does. */
export async function callHolder(dataDir: string, role: Role): Promise<Socket | undefined> {
  const [latest = 0] = await claimNumbers(dataDir, role);
  return call(dataDir, role, latest);
}

async function call(dataDir: string, role: Role, number: number): Promise<Socket | undefined> {
  try {
    const file: ClaimFile = JSON.parse(await readFile(claimPath(dataDir, role, number), "utf8"));
    if (file.folder !== (await identify(dataDir))) return undefined;
    const socket = connect(join(file.socketFolder, "control"));
    await once(socket, "connect");
    return socket.on("error", () => socket.destroy());
  } catch (error) {
    // A power cut can leave the file empty.
    if (error instanceof SyntaxError || ["ENOENT", "ECONNREFUSED"].includes(codeOf(error) ?? "")) return undefined;
    throw explain(error, dataDir);
  }
}

/** Highest first. */
async function claimNumbers(dataDir: string, role: Role): Promise<number[]> {
  const names = await readdir(join(dataDir, "run")).catch((error: unknown) => {
    if (codeOf(error) === "ENOENT") return [];
    throw explain(error, dataDir);
  });
  const numbers = names
    .filter((name) => name.startsWith(`${role}.`))
    .map((name) => Number(name.slice(role.length + 1)));
  return numbers.filter(Number.isInteger).sort((a, b) => b - a);
}

function claimPath(dataDir: string, role: Role, number: number): string {
  return join(dataDir, "run", `${role}.${number}`);
}

async function identify(folder: string): Promise<string> {
  const { dev, ino } = await stat(folder, { bigint: true });
  return `${dev}:${ino}`;
}

function explain(error: unknown, dataDir: string): unknown {
  if (codeOf(error) !== "EACCES") return error;
  return new LarderError(
    "DATA_FOLDER",
    `${dataDir} belongs to another user. Run Larder as them, or set LARDER_DATA_DIR.`,
  );
}
