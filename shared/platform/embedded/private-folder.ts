import { chmod, lstat, mkdir } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LarderError } from "../../base/errors/larder-error.ts";

/** A socket's whole path may hold about 100 bytes, so sockets cannot live in a data folder of any depth. */
const LONGEST_PARENT = 55;

export function socketFolderPath(name: string): string {
  return join(Buffer.byteLength(tmpdir()) <= LONGEST_PARENT ? tmpdir() : "/tmp", `larder-${name}`);
}

/** Makes a folder in a shared place that only this user can enter, and refuses one that a stranger made. */
export async function makePrivateFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true, mode: 0o700 });
  const found = await lstat(path);
  if (!found.isDirectory() || found.uid !== (process.getuid?.() ?? found.uid)) {
    throw new LarderError("FOLDER_NOT_PRIVATE", `${path} belongs to another user. Remove it, or set TMPDIR.`);
  }
  await chmod(path, 0o700);
}
