import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import type { Header } from "tar-stream";
import type { Config } from "../../../base/config/config.ts";
import { formatSize } from "../../../base/config/units.ts";
import { codeOf, LarderError, messageOf } from "../../../base/errors/larder-error.ts";
import { invalidArchive, MANIFEST_PATH, MAX_MANIFEST_BYTES, type Manifest, parseManifest } from "../manifest.ts";
import type { Workspace } from "../workspace.ts";

const MAX_ENTRIES = 20_000_000;
/** An archive that was unpacked into a folder may have been packed again with that folder around it. */
const OWN_PATH = /^(?:[^/]+\/)??(manifest\.json|(?:tables|files)\/.+)$/;

/** The name in the workspace of one of the archive's entries. */
export function entryName(path: string): string {
  return `entry ${path}`;
}

/** Writes a tar's entries into the workspace, in whatever order they come, and gives its manifest. */
export async function unpack(config: Config, workspace: Workspace, chunks: AsyncIterable<Buffer>): Promise<Manifest> {
  const entries = (await import("tar-stream")).extract();
  // An entry that is being read is only told that it was destroyed, so the cause is noted on its way past.
  let inputFailure: unknown;
  async function* input(): AsyncGenerator<Buffer> {
    try {
      yield* chunks;
    } catch (error) {
      inputFailure = error;
      throw error;
    }
  }
  const feeding = pipeline(input(), entries);
  // Its error also reaches the loop.
  feeding.catch(() => {});
  let manifest: Manifest | undefined;
  let count = 0;
  try {
    for await (const entry of entries) {
      if (++count > MAX_ENTRIES) throw tooLarge(`has more than ${MAX_ENTRIES} entries`);
      const path = pathToKeep(config, entry.header);
      if (path === undefined) {
        entry.resume();
        continue;
      }
      const name = entryName(path);
      if (existsSync(workspace.pathOf(name))) throw invalidArchive(`The archive holds ${quoted(path)} twice.`);
      await workspace.write(name, entry as AsyncIterable<Buffer>);
      if (path === MANIFEST_PATH) manifest = parseManifest(await readFile(workspace.pathOf(name)));
    }
    await feeding;
  } catch (error) {
    entries.destroy();
    if (inputFailure instanceof LarderError) throw inputFailure;
    if (error instanceof LarderError || /^E[A-Z]+$/.test(codeOf(error) ?? "")) throw error;
    throw invalidArchive(`The tar file is cut short or damaged (${messageOf(error)}).`);
  }
  if (!manifest) throw invalidArchive(`There is no ${MANIFEST_PATH}: this is no Larder archive, or not a whole one.`);
  return manifest;
}

/** Undefined for folders, and for strays such as .DS_Store. */
function pathToKeep(config: Config, { name, type, size = 0 }: Header): string | undefined {
  const parts = name.split(/[/\\]/);
  if (/^([/\\]|[a-z]:)/i.test(name) || parts.includes("..")) throw unsafe(name, "leads out of the archive");
  if (type === "directory") return undefined;
  if (type !== "file" && type !== "contiguous-file") throw unsafe(name, `is a ${type ?? "special entry"}, not a file`);
  const path = OWN_PATH.exec(parts.filter((part) => part !== "" && part !== ".").join("/"))?.[1];
  if (path === MANIFEST_PATH && size > MAX_MANIFEST_BYTES) {
    throw tooLarge(`has a manifest of more than ${formatSize(MAX_MANIFEST_BYTES)}`);
  }
  const { maxDownload } = config.storage;
  if (!path?.startsWith("tables/") && size > maxDownload) {
    throw tooLarge(`holds ${quoted(name)}, which is larger than ${formatSize(maxDownload)} (LARDER_MAX_DOWNLOAD)`);
  }
  return path;
}

export function quoted(text: string): string {
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text);
}

function unsafe(name: string, fault: string): LarderError {
  const message = `The entry ${quoted(name)} ${fault}. Larder writes no such entry, so nothing was imported.`;
  return new LarderError("UNSAFE_PATH", message);
}

function tooLarge(fault: string): LarderError {
  return new LarderError("IMPORT_TOO_LARGE", `The archive ${fault}. Nothing was imported.`, { status: 413 });
}
