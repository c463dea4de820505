import { createReadStream } from "node:fs";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { codeOf, LarderError } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId, sha256 } from "../../platform/db/ids.ts";
import { splitLines } from "./lines.ts";

/**
 * A folder for what one export or import must not hold in memory. It is named like a spool file that no row refers to,
 * so the spool's sweep removes it if this process dies.
 */
export class Workspace {
  readonly #folder: string;

  private constructor(folder: string) {
    this.#folder = folder;
  }

  static async open({ spool, presence }: Context): Promise<Workspace> {
    const folder = spool.pathOf({ id: newId(), writer_id: presence.id });
    await mkdir(folder, { mode: 0o700 });
    return new Workspace(folder);
  }

  /** Names may come from an archive, so none reaches the file system. */
  pathOf(name: string): string {
    return join(this.#folder, sha256(name));
  }

  async write(name: string, content: string | AsyncIterable<string | Uint8Array>): Promise<void> {
    await writeFile(this.pathOf(name), content, { mode: 0o600 }).catch((error) => {
      if (codeOf(error) !== "ENOSPC" && codeOf(error) !== "EDQUOT") throw error;
      const message = "The disk of the server's data folder is full. Make room on it, then try again.";
      throw new LarderError("DISK_FULL", message, { status: 507 });
    });
  }

  async *read(name: string): AsyncGenerator<Buffer> {
    yield* createReadStream(this.pathOf(name));
  }

  /** The values of a JSON Lines file that Larder wrote here. */
  async *values<T>(name: string): AsyncGenerator<T> {
    for await (const line of splitLines(this.read(name))) yield JSON.parse(line.toString());
  }

  close(): Promise<void> {
    return rm(this.#folder, { recursive: true, force: true });
  }
}
