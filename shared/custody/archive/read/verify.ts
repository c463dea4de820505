import { existsSync } from "node:fs";
import { ZodError } from "zod";
import { formatSize } from "../../../base/config/units.ts";
import { LarderError, messageOf } from "../../../base/errors/larder-error.ts";
import { measure, parseDigest } from "../digests.ts";
import { splitLines } from "../lines.ts";
import { firstIssue, invalidArchive, MANIFEST_PATH, type Manifest } from "../manifest.ts";
import { CARRIED, type Table, tablePath } from "../tables.ts";
import type { Workspace } from "../workspace.ts";
import { type Row, rowReader } from "./row-shapes.ts";
import { entryName, quoted } from "./unpack.ts";

const MAX_ROW_BYTES = 64 * 2 ** 20;
const BATCH_BYTES = 2 ** 20;
const UTF8 = new TextDecoder("utf-8", { fatal: true });

/** The name in the workspace of a table's checked rows: a JSON array of them on each line. */
export function checkedName(table: Table): string {
  return `checked ${table.name}`;
}

/** Checks every table against the manifest, every row's shape, and every file against its row in `blobs`. */
export async function verify(workspace: Workspace, manifest: Manifest): Promise<void> {
  const unknown = Object.keys(manifest.tables).find((name) => !CARRIED.some((table) => table.name === name));
  if (unknown !== undefined) throw invalidArchive(`${MANIFEST_PATH} names the unknown table ${quoted(unknown)}.`);
  for (const table of CARRIED) {
    const path = tablePath(table.name);
    const listed = manifest.tables[table.name];
    if (listed) await verifyEntry(workspace, path, listed.hash, listed.bytes);
    else if (existsSync(workspace.pathOf(entryName(path)))) throw invalidArchive(`${MANIFEST_PATH} omits ${path}.`);
    // A table that a later version of the format added is empty in an earlier one.
    await workspace.write(checkedName(table), listed ? batches(checkedRows(workspace, manifest, table)) : "");
  }
}

/** Gives its SHA-256. */
async function verifyEntry(workspace: Workspace, path: string, hash: string, size: number): Promise<string> {
  const expected = parseDigest(hash);
  if (!expected) throw invalidArchive(`The hash of ${quoted(path)} is not SHA-256 or BLAKE3 in hex.`);
  if (!existsSync(workspace.pathOf(entryName(path)))) throw invalidArchive(`The archive lacks ${quoted(path)}.`);
  const found = await measure(workspace.read(entryName(path)), expected);
  if (found.matches && found.size === size) return found.sha256;
  const message = `${quoted(path)} does not have the hash and size that the archive states. Nothing was imported. Use another copy, or export it again.`;
  throw new LarderError("HASH_MISMATCH", message);
}

async function* checkedRows(workspace: Workspace, manifest: Manifest, table: Table): AsyncGenerator<Row> {
  const path = tablePath(table.name);
  const read = rowReader(table);
  const damaged = new Set(manifest.damaged);
  let lines = 0;
  const checkLength = (bytes: number): void => {
    if (bytes <= MAX_ROW_BYTES) return;
    const message = `Line ${lines + 1} of ${path} is longer than the limit of ${formatSize(MAX_ROW_BYTES)}.`;
    throw new LarderError("IMPORT_TOO_LARGE", message, { status: 413 });
  };
  for await (const line of splitLines(workspace.read(entryName(path)), checkLength)) {
    lines++;
    let row: Row;
    try {
      row = read(JSON.parse(UTF8.decode(line)));
      // Also the test of whether it nests too deeply to be passed on.
      JSON.stringify(row);
    } catch (error) {
      const fault = error instanceof ZodError ? firstIssue(error) : messageOf(error);
      throw invalidArchive(`Line ${lines} of ${path} is not valid: ${fault}.`);
    }
    yield table.name === "blobs" ? await verifiedBlob(workspace, row, damaged) : row;
  }
  const stated = manifest.tables[table.name]?.rows;
  if (lines !== stated) throw invalidArchive(`${path} has ${lines} rows, and ${MANIFEST_PATH} says ${stated}.`);
}

async function verifiedBlob(workspace: Workspace, row: Row, damaged: Set<string>): Promise<Row> {
  const { path, hash, size } = row as { path: string; hash: string; size: number };
  const stated = parseDigest(hash);
  if (damaged.has(path) && stated?.algorithm === "sha256") return { ...row, hash: stated.hex, path: null };
  return { ...row, hash: await verifyEntry(workspace, path, hash, size), stated_hash: hash.toLowerCase() };
}

async function* batches(rows: AsyncIterable<Row>): AsyncGenerator<string> {
  let batch = "";
  for await (const row of rows) {
    batch += `${batch ? "," : "["}${JSON.stringify(row)}`;
    if (batch.length < BATCH_BYTES) continue;
    yield `${batch}]\n`;
    batch = "";
  }
  if (batch) yield `${batch}]\n`;
}
