import { createReadStream } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { extract } from "tar-stream";
import { formatSize } from "../../base/config/units.ts";
import { listZip } from "../../base/mime/zip-listing.ts";
import { type Findings, type Input, isMachineFault } from "../input.ts";

const MAX_ENTRIES = 1000;
const NOT_UNPACKED = "The files in an archive are listed, not read.";

interface Manifest {
  entries: { name: string; size: number }[];
  /** Why the list may stop short. */
  note?: string | undefined;
}

/** Lists an archive's files. Nothing is written to disk, and archives inside it are not opened. */
export async function readArchive(input: Input): Promise<Findings> {
  const { entries, note } = await manifestOf(input);
  const names = entries.slice(0, 5).map((entry) => entry.name);
  const count = `${note ? "at least " : ""}${entries.length} ${entries.length === 1 ? "file" : "files"}`;
  return {
    // The names are its text, so that a search finds the archive.
    text: entries.map((entry) => entry.name).join("\n"),
    summary: names.length > 0 ? `An archive of ${count}: ${names.join(", ")}${entries.length > 5 ? ", …" : "."}` : "",
    metadata: { manifest: entries },
    completeness: "metadata_only",
    skipped: note ? [NOT_UNPACKED, note] : [NOT_UNPACKED],
  };
}

async function manifestOf(input: Input): Promise<Manifest> {
  if (input.mime === "application/x-tar" || input.mime === "application/gzip") return tarManifest(input);
  if (input.mime !== "application/zip" && input.mime !== "application/java-archive") {
    return { entries: [], note: `Larder cannot list ${input.mime}.` };
  }
  const { zip, entries } = await listZip(input.source, MAX_ENTRIES);
  const files = entries.filter((entry) => !entry.fileName.endsWith("/"));
  return {
    entries: files.map((entry) => ({ name: entry.fileName.slice(0, 500), size: entry.uncompressedSize })),
    note:
      zip.entryCount > MAX_ENTRIES
        ? `Only the first ${MAX_ENTRIES} of ${zip.entryCount} entries are listed.`
        : undefined,
  };
}

async function tarManifest({ source, mime, settings }: Input): Promise<Manifest> {
  const file = typeof source === "string" ? createReadStream(source) : Readable.from([source]);
  const isCompressed = mime === "application/gzip";
  const tar = extract();
  // A failure in any stage destroys `tar`, and so reaches the loop below.
  pipeline([file, ...(isCompressed ? [createGunzip()] : []), tar], () => undefined);
  const entries: Manifest["entries"] = [];
  let expanded = 0;
  try {
    for await (const entry of tar) {
      const { name, size = 0, type } = entry.header;
      if (entries.length === MAX_ENTRIES) return { entries, note: `Only the first ${MAX_ENTRIES} entries are listed.` };
      if (type !== "directory") entries.push({ name: name.slice(0, 500), size });
      expanded += size + 512;
      if (isCompressed && expanded > settings.maxExpansion) {
        return { entries, note: `The list stops at ${formatSize(settings.maxExpansion)} (LARDER_MAX_EXPANSION).` };
      }
      entry.resume();
    }
    return { entries };
  } catch (error) {
    if (isMachineFault(error)) throw error;
    const isSingleFile = isCompressed && entries.length === 0;
    return { entries, note: isSingleFile ? "It is one compressed file." : "The archive ends early or is damaged." };
  }
}
