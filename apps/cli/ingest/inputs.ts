import { readdir, realpath, stat } from "node:fs/promises";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { codeOf, messageOf } from "../../../shared/base/errors/larder-error.ts";
import { parseWebUrl } from "../../../shared/base/urls/identity.ts";
import type { Bookmark } from "../../../shared/record/pipeline/bookmarks.ts";
import { UsageError } from "../arguments.ts";

/** What systems leave in folders, which nobody means to keep. */
const CLUTTER = /^(\.|~\$|Thumbs\.db$|desktop\.ini$|__MACOSX$|node_modules$)/i;

export interface LocalFile {
  /** Bytes, since a name need not be UTF-8. */
  path: Buffer;
  name: string;
}

/** An input that could not be added. The others still are. */
export interface Problem {
  input: string;
  message: string;
}

export interface Inputs {
  files: LocalFile[];
  pages: Bookmark[];
  feeds: string[];
  /** URLs that may be either; the server looks. */
  undecided: string[];
  problems: Problem[];
}

export type UrlKind = "page" | "feed";

/** Sorts what was typed into files and URLs. A mistake in any of it stops the command before anything is added. */
export async function readInputs(typed: string[], dataDir: string, kind?: UrlKind): Promise<Inputs> {
  const inputs: Inputs = { files: [], pages: [], feeds: [], undecided: [], problems: [] };
  const addUrl = (url: string): number =>
    kind === "page" ? inputs.pages.push({ url }) : (kind ? inputs.feeds : inputs.undecided).push(url);
  const skipped = new Set([await realpath(dataDir, "latin1").catch(() => "")]);
  for (const input of typed) {
    const path = /^file:\/\/\//i.test(input) ? fileURLToPath(input) : input;
    const found = await stat(path).catch((error: unknown) => {
      if (!["ENOENT", "ENOTDIR", "ENAMETOOLONG"].includes(codeOf(error) ?? "")) throw error;
    });
    if (found === undefined) addUrl(urlOf(path));
    else if (!found.isDirectory()) inputs.files.push({ path: Buffer.from(path), name: basename(path) });
    else if ((await addFolder(Buffer.from(path.replace(/(.)\/+$/, "$1")), inputs, skipped)) === 0) {
      inputs.problems.push({ input, message: "The folder holds no new files. Hidden ones are left out." });
    }
  }
  return inputs;
}

function urlOf(input: string): string {
  // Other bare names are not guessed at: a mistyped "notes.org" must not become a request.
  const bare = /^www\./i.test(input);
  if (!bare && !/^\s*[a-z][a-z\d+-]+:\/\//i.test(input)) {
    throw new UsageError(`There is no file or folder ${JSON.stringify(input)}. A URL starts with https:// or http://.`);
  }
  try {
    return parseWebUrl(bare ? `https://${input}` : input).href;
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

/** Follows links, but enters no folder twice and never the data folder. Gives the number of files. */
async function addFolder(folder: Buffer, inputs: Inputs, skipped: Set<string>): Promise<number> {
  const real = await realpath(folder, "latin1");
  if (skipped.has(real)) return 0;
  skipped.add(real);
  const before = inputs.files.length;
  const entries = (await readdir(folder, "buffer")).map((bytes) => ({ bytes, name: bytes.toString() }));
  for (const { bytes, name } of entries.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }))) {
    if (CLUTTER.test(name)) continue;
    const path = Buffer.concat([folder, Buffer.from("/"), bytes]);
    try {
      const found = await stat(path);
      if (found.isDirectory()) await addFolder(path, inputs, skipped);
      else if (found.isFile()) inputs.files.push({ path, name });
    } catch (error) {
      inputs.problems.push({ input: path.toString(), message: messageOf(error) });
    }
  }
  return inputs.files.length - before;
}
