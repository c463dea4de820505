import { rename } from "node:fs/promises";
import { pipeline, type Readable } from "node:stream";
import { finished, pipeline as pipeInto } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { codeOf, LarderError } from "../../../base/errors/larder-error.ts";
import { version } from "../../../base/package-paths.ts";
import type { Context } from "../../../platform/context/context.ts";
import type { BlobRow } from "../../../platform/db/schema/blobs.ts";
import { FORMAT, FORMAT_VERSION, MANIFEST_PATH } from "../manifest.ts";
import { tablePath } from "../tables.ts";
import { Workspace } from "../workspace.ts";
import { BLOB_LIST, type Dump, dumpTables } from "./dump-tables.ts";
import { bytesOf, isDamage, openLiveBlob } from "./open-live-blob.ts";

interface Entry {
  name: string;
  size: number;
  content: AsyncIterable<Buffer> | Buffer[];
}

export interface ArchiveExport {
  context: Context;
  tenantId: string;
  /** Given a list, the export adds the paths of unreadable files to it and goes on without them. */
  damaged?: string[] | undefined;
}

type Listed = BlobRow & { path: string };

const MAX_SNAPSHOTS = 10;
const MAX_DAMAGED = 100_000;
const WRITTEN = "written files";

/** A tenant's archive, as a tar.gz. The manifest is its last entry, so one that breaks off has none. */
export async function* exportArchive(job: ArchiveExport): AsyncGenerator<Buffer> {
  const pack = (await import("tar-stream")).pack();
  const workspace = await Workspace.open(job.context);
  const packing = (async () => {
    for await (const { name, size, content } of entries(job, workspace)) {
      await pipeInto(content, pack.entry({ name, size }));
    }
    pack.finalize();
  })();
  packing.catch((error) => pack.destroy(error));
  try {
    yield* pipeline(pack, createGzip({ level: 3, chunkSize: 64 * 1024 }), () => undefined);
  } finally {
    pack.destroy();
    await packing.finally(() => workspace.close()).catch(() => {});
  }
}

/**
 * No snapshot holds bytes back from the collector. If it takes a file that the snapshot needs, the export takes a new
 * snapshot and adds the files that are new in it, until it has every file of one. Only then are the tables written.
 */
async function* entries(job: ArchiveExport, workspace: Workspace): AsyncGenerator<Entry> {
  const files = { count: 0, bytes: 0 };
  await workspace.write(WRITTEN, "");
  for (let round = 1; round <= MAX_SNAPSHOTS; round++) {
    const dump = await job.context.db.tenant(job.tenantId, (tx) => dumpTables(tx, workspace), { snapshot: true });
    const collected = new Set<string>();
    for await (const blob of unwritten(workspace)) {
      const content = await open(job, blob);
      if (content === null) collected.add(blob.path);
      if (!content) continue;
      files.count++;
      files.bytes += blob.size;
      try {
        yield { name: blob.path, size: blob.size, content: bytesOf(blob, content) };
      } finally {
        content.destroy();
      }
    }
    if (collected.size > 0) {
      await noteWritten(workspace, collected);
      continue;
    }
    for (const [name, { bytes }] of Object.entries(dump.tables)) {
      yield { name: tablePath(name), size: bytes, content: workspace.read(tablePath(name)) };
    }
    const manifest = Buffer.from(`${JSON.stringify(manifestOf(dump, files, job.damaged ?? []), null, 2)}\n`);
    yield { name: MANIFEST_PATH, size: manifest.length, content: [manifest] };
    return;
  }
  const message = "Files kept being collected faster than they could be exported. Export again after the collection.";
  throw new LarderError("INTERRUPTED", message, { status: 503 });
}

/** Null if it was collected, and undefined if it is damaged and may be left out. */
async function open({ context, damaged }: ArchiveExport, blob: Listed): Promise<Readable | null | undefined> {
  if (!damaged) return openLiveBlob(context, blob);
  try {
    // An entry cannot be taken back once it is begun, so the blob is read to its end first.
    const trial = await openLiveBlob(context, blob);
    if (trial) await finished(trial.resume());
    return trial && (await openLiveBlob(context, blob));
  } catch (error) {
    const unreadable = isDamage(error) || codeOf(error) === "STORAGE_PENDING";
    if (!unreadable || damaged.push(blob.path) > MAX_DAMAGED) throw error;
    return undefined;
  }
}

/** Walks the snapshot's blobs and the paths written in earlier rounds side by side: both are sorted. */
async function* compare(workspace: Workspace): AsyncGenerator<{ path: string; unwritten?: Listed }> {
  const written = workspace.values<string>(WRITTEN);
  try {
    let next = await written.next();
    let last = "";
    for await (const blob of workspace.values<Listed>(BLOB_LIST)) {
      for (; !next.done && next.value <= blob.path; next = await written.next()) {
        last = next.value;
        yield { path: last };
      }
      if (blob.path !== last) yield { path: blob.path, unwritten: blob };
      last = blob.path;
    }
    for (; !next.done; next = await written.next()) yield { path: next.value };
  } finally {
    await written.return(undefined);
  }
}

async function* unwritten(workspace: Workspace): AsyncGenerator<Listed> {
  for await (const each of compare(workspace)) if (each.unwritten) yield each.unwritten;
}

async function noteWritten(workspace: Workspace, except: Set<string>): Promise<void> {
  async function* lines(): AsyncGenerator<string> {
    for await (const { path } of compare(workspace)) if (!except.has(path)) yield `"${path}"\n`;
  }
  await workspace.write(`next ${WRITTEN}`, lines());
  await rename(workspace.pathOf(`next ${WRITTEN}`), workspace.pathOf(WRITTEN));
}

function manifestOf(dump: Dump, files: { count: number; bytes: number }, damaged: string[]): object {
  const { created_at, tenant, originals, tables } = dump;
  const ratio = originals.stored_bytes === 0 ? 1 : originals.referenced_bytes / originals.stored_bytes;
  return {
    format: FORMAT,
    version: FORMAT_VERSION,
    larder_version: version,
    created_at,
    tenant,
    files,
    originals,
    dedup_ratio: Number(ratio.toFixed(3)),
    damaged,
    tables,
  };
}
