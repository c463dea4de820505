import { randomBytes } from "node:crypto";
import { link, mkdir, open, readdir, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { codeOf } from "../../base/errors/larder-error.ts";
import type { BlobContent, BlobStore, ByteRange, StoredObject } from "./store.ts";
import { verifiedPieces } from "./store-content.ts";
import { storeFailure } from "./store-failure.ts";

const PIECE_SIZE = 2 ** 20;
/** A half-written object is named `<key>~<random>`. */
const TEMPORARY = /~[0-9a-f]{16}$/;

export class FileStore implements BlobStore {
  readonly kind = "files";
  readonly #root: string;
  /** Folders whose own entries this process has synced. */
  readonly #durable = new Set<string>();
  #prepared = false;

  constructor(root: string) {
    this.#root = root;
  }

  async prepare(): Promise<void> {
    try {
      if (await mkdir(this.#root, { recursive: true, mode: 0o700 })) await syncFolder(dirname(this.#root));
      this.#prepared = true;
    } catch (error) {
      throw storeFailure("create its folder", error);
    }
  }

  put(key: string, content: BlobContent): Promise<void> {
    const path = this.#pathOf(key);
    return this.#attempt("write", async () => {
      const created = await mkdir(dirname(path), { recursive: true, mode: 0o700 });
      if (!(await linkWhole(content, path))) await copyIntoPlace(content, path);
      await this.#syncFolders(dirname(path), created);
    });
  }

  get(key: string, range?: ByteRange): Promise<Readable | null> {
    const path = this.#pathOf(key);
    return this.#attempt("read", async () => {
      const file = await this.#unlessMissing(open(path, "r"));
      return file ? file.createReadStream({ ...range }) : null;
    });
  }

  remove(key: string): Promise<void> {
    const path = this.#pathOf(key);
    return this.#attempt("delete", async () => {
      await rm(path, { force: true });
      // Without the sync, a power cut could bring back what a takedown erased.
      await this.#unlessMissing(syncFolder(dirname(path)));
    });
  }

  async *list(prefix: string): AsyncGenerator<StoredObject> {
    for await (const object of this.#walk(prefix, (name) => !TEMPORARY.test(name))) yield object;
  }

  abortStaleWrites(prefix: string, before: Date, dryRun: boolean): Promise<number> {
    return this.#attempt("delete", async () => {
      let count = 0;
      for await (const { key, modifiedAt } of this.#walk(prefix, (name) => TEMPORARY.test(name))) {
        if (modifiedAt >= before) continue;
        if (!dryRun) await rm(join(this.#root, key), { force: true });
        count++;
      }
      return count;
    });
  }

  async close(): Promise<void> {}

  async *#walk(prefix: string, wanted: (name: string) => boolean): AsyncGenerator<StoredObject> {
    const folder = prefix.slice(0, prefix.lastIndexOf("/") + 1);
    const path = folder ? this.#pathOf(folder.slice(0, -1)) : this.#root;
    const entries = await this.#attempt("list", () => this.#unlessMissing(readdir(path, { withFileTypes: true })));
    const matching = (entries ?? []).filter((entry) => (folder + entry.name).startsWith(prefix));
    const files = matching.filter((entry) => entry.isFile() && wanted(entry.name));
    const stats = await this.#attempt("list", () =>
      Promise.all(files.map((entry) => this.#unlessMissing(stat(join(path, entry.name))))),
    );
    for (const [index, entry] of files.entries()) {
      const found = stats[index];
      if (found) yield { key: folder + entry.name, size: found.size, modifiedAt: found.mtime };
    }
    for (const entry of matching) if (entry.isDirectory()) yield* this.#walk(`${folder}${entry.name}/`, wanted);
  }

  /** Syncs the object's folder and each above it that may be new, even if another writer made it a moment ago. */
  async #syncFolders(leaf: string, created: string | undefined): Promise<void> {
    const above: string[] = [];
    for (let folder = dirname(leaf); folder.length > this.#root.length; folder = dirname(folder)) {
      if (!this.#durable.has(folder) || (created !== undefined && folder.length >= created.length)) above.push(folder);
    }
    await Promise.all([leaf, dirname(leaf), ...above.map((folder) => dirname(folder))].map(syncFolder));
    for (const folder of above) this.#durable.add(folder);
  }

  /** With the whole folder gone, as on an unmounted disk, nothing can be said to be missing. */
  async #unlessMissing<T>(work: Promise<T>): Promise<T | null> {
    try {
      return await work;
    } catch (error) {
      if (codeOf(error) !== "ENOENT") throw error;
      await stat(this.#root);
      return null;
    }
  }

  async #attempt<T>(action: string, work: () => Promise<T>): Promise<T> {
    if (!this.#prepared) await this.prepare();
    try {
      return await work();
    } catch (error) {
      throw storeFailure(action, error);
    }
  }

  #pathOf(key: string): string {
    if (key.split("/").some((part) => part === "" || part === "." || part === "..")) {
      throw new Error("A storage key must stay inside the store.");
    }
    return join(this.#root, key);
  }
}

/**
 * A synced file that is exactly the blob needs no copy: a new link to it is whole from its first moment.
 * False if it cannot be linked: another file system, no hard links, or an object to replace.
 */
async function linkWhole(content: BlobContent, path: string): Promise<boolean> {
  if (!("path" in content.from)) return false;
  const source = await stat(content.from.path).catch(() => null);
  if (source?.size !== content.size) return false;
  for await (const _piece of verifiedPieces(content, PIECE_SIZE));
  return link(content.from.path, path).then(
    () => true,
    () => false,
  );
}

async function copyIntoPlace(content: BlobContent, path: string): Promise<void> {
  const temporary = `${path}~${randomBytes(8).toString("hex")}`;
  try {
    const file = await open(temporary, "wx", 0o600);
    try {
      for await (const piece of verifiedPieces(content, PIECE_SIZE)) await file.writeFile(piece);
      await file.datasync();
    } finally {
      await file.close();
    }
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder; NTFS journals its entries.
  if (process.platform === "win32") return;
  const folder = await open(path, "r");
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}
