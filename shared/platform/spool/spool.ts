import { createHash, randomBytes } from "node:crypto";
import { chmod, type FileHandle, mkdir, open, readdir, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { formatSize } from "../../base/config/units.ts";
import { codeOf } from "../../base/errors/larder-error.ts";
import { GiveUp, Postpone } from "../../base/errors/step-errors.ts";
import { readOrCreate, syncFolder } from "../context/data-folder.ts";
import { isId, newId } from "../db/ids.ts";

export interface SpoolName {
  id: string;
  writer_id: string;
}

export interface SpooledBody extends SpoolName {
  path: string;
  size: number;
  hash: string;
  /** The first bytes, for telling the type. */
  head: Buffer;
}

export type Body = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const HEAD_BYTES = 8192;
const WRITE_BYTES = 512 * 1024;
const DISK_FULL_WAIT_MS = 5000;

/** The folder where bodies wait, whole and synced, until the store has them. */
export class Spool {
  readonly id: string;
  readonly folder: string;

  private constructor(id: string, folder: string) {
    this.id = id;
    this.folder = folder;
  }

  static async open(dataDir: string): Promise<Spool> {
    const folder = join(dataDir, "spool");
    await mkdir(folder, { recursive: true, mode: 0o700 });
    return new Spool(await readOrCreate(join(dataDir, "spool-id"), () => randomBytes(6).toString("hex")), folder);
  }

  pathOf(file: SpoolName): string {
    return join(this.folder, `${file.writer_id}.${file.id}`);
  }

  /** Streams a body through SHA-256 into a synced file. Nothing is left behind if the body or the disk fails. */
  async write(writerId: string, body: Body, maxBytes: number): Promise<SpooledBody> {
    const name = { id: newId(), writer_id: writerId };
    const path = this.pathOf(name);
    try {
      const file = await open(path, "wx", 0o600);
      return { ...name, path, ...(await copy(body, file, maxBytes).finally(() => file.close())) };
    } catch (error) {
      await this.remove(name);
      if (codeOf(error) !== "ENOSPC" && codeOf(error) !== "EDQUOT") throw error;
      throw new Postpone("SPOOL_FULL", "The data folder's disk is full. Make room on it.", DISK_FULL_WAIT_MS);
    }
  }

  /** Makes the names of all files written so far durable. */
  sync(): Promise<void> {
    return syncFolder(this.folder);
  }

  /**
   * Makes a recorded file that has to wait read-only. That tells it from a crash's leftover even under a database
   * that has no row for it, such as an older backup. One that has been stored meanwhile is no error.
   */
  async protect(file: SpoolName): Promise<void> {
    await chmod(this.pathOf(file), 0o400).catch(() => {});
  }

  async isProtected(file: SpoolName): Promise<boolean> {
    const found = await stat(this.pathOf(file)).catch(() => undefined);
    return found !== undefined && (found.mode & 0o200) === 0;
  }

  remove(file: SpoolName): Promise<void> {
    // An export or import keeps a folder here.
    return rm(this.pathOf(file), { force: true, recursive: true });
  }

  async list(): Promise<SpoolName[]> {
    return (await readdir(this.folder)).flatMap((name) => {
      const [writer_id = "", id = ""] = name.split(".");
      return isId(writer_id) && isId(id) ? [{ id, writer_id }] : [];
    });
  }
}

async function copy(
  body: Body,
  file: FileHandle,
  maxBytes: number,
): Promise<Pick<SpooledBody, "size" | "hash" | "head">> {
  const hash = createHash("sha256");
  let size = 0;
  let written = 0;
  let head: Buffer | undefined;
  let chunks: Uint8Array[] = [];
  const flush = async (): Promise<void> => {
    head ??= Buffer.concat(chunks, Math.min(size, HEAD_BYTES));
    const { bytesWritten } = await file.writev(chunks);
    // A short write means a full disk, which the attempt to write the rest then reports.
    if (bytesWritten < size - written) await file.writeFile(Buffer.concat(chunks).subarray(bytesWritten));
    written = size;
    chunks = [];
  };
  for await (const chunk of body) {
    size += chunk.length;
    if (size > maxBytes) {
      throw new GiveUp("TOO_LARGE", `The body is larger than the limit of ${formatSize(maxBytes)}.`, { status: 413 });
    }
    hash.update(chunk);
    chunks.push(chunk);
    if (size - written >= WRITE_BYTES) await flush();
  }
  if (size > written) await flush();
  await file.datasync();
  return { size, hash: hash.digest("hex"), head: head ?? Buffer.alloc(0) };
}
