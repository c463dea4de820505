import { createHash } from "node:crypto";
import type { Tx } from "../../../platform/db/transaction.ts";
import { blobIsFree, readReferences } from "../../../record/sources/references.ts";
import { inBatches } from "../cursor.ts";
import { jsonLine } from "../lines.ts";
import type { TableSummary } from "../manifest.ts";
import { CARRIED, type Table, tablePath } from "../tables.ts";
import type { Workspace } from "../workspace.ts";

export interface Dump {
  created_at: string;
  tenant: { id: string; name: string };
  /** Of the originals: their size counted once for each capture and attachment, and once each. */
  originals: { referenced_bytes: number; stored_bytes: number };
  tables: Record<string, TableSummary>;
}

/** The name in the workspace of the snapshot's blob rows, each with its path, in the order of their paths. */
export const BLOB_LIST = "blob list";

const FILE_PATH = "'files/' || left(hash, 2) || '/' || hash || '.' || extension";
const BATCH = 200;

/** Writes every carried table into the workspace. The transaction is a snapshot, and ends before a file is read. */
export async function dumpTables(tx: Tx, workspace: Workspace): Promise<Dump> {
  await tx.run("set local time zone 'UTC'; set local extra_float_digits = 3");
  const blobs = `(select * from blobs b where not (${blobIsFree(await readReferences(tx))})) blobs`;
  const tables: Dump["tables"] = {};
  for (const table of CARRIED) {
    const columns = table.columns.map((column) => `${exported(table, column)} as "${column}"`);
    if (table.name === "blobs") columns.push(`${FILE_PATH} as path`);
    const sql = `select (select to_json(r) from (select ${columns.join(", ")}) r)::text as line
      from ${table.name === "blobs" ? blobs : table.name} order by ${table.order}`;
    tables[table.name] = await dumpTable(tx, workspace, tablePath(table.name), sql);
  }
  async function* blobLines(): AsyncGenerator<string> {
    const sql = `select *, (${FILE_PATH}) collate "C" as path from ${blobs} order by path`;
    for await (const rows of inBatches(tx, sql, BATCH)) yield rows.map(jsonLine).join("");
  }
  await workspace.write(BLOB_LIST, blobLines());
  const about = await tx.one<Omit<Dump, "tables">>(
    `select now() as created_at, (select json_build_object('id', id, 'name', name) from tenants) as tenant,
       json_build_object(
         'referenced_bytes', (select coalesce(sum(b.size), 0) from (
             select source_id from captures union all select rendered_source_id from captures
             union all select source_id from attachments
             union all select source_id from observations where origin = 'structured') tie
           join sources s on s.id = tie.source_id join blobs b on b.id = s.blob_id),
         'stored_bytes', (select coalesce(sum(size), 0) from blobs where id in (select blob_id from sources))) as originals`,
  );
  return { ...about, tables };
}

/** SQL for a column's value in the archive. */
function exported(table: Table, column: string): string {
  if (column === "inline") return "translate(encode(inline, 'base64'), E'\\n', '')";
  if (!table.addresses.includes(column)) return `"${column}"`;
  return `regexp_replace(to_jsonb("${column}")::text, '(https?://)[^/?#"\\\\\\s]*@', '\\1', 'gi')::jsonb`;
}

async function dumpTable(tx: Tx, workspace: Workspace, path: string, sql: string): Promise<TableSummary> {
  const hash = createHash("sha256");
  const summary = { rows: 0, bytes: 0 };
  async function* chunks(): AsyncGenerator<Buffer> {
    for await (const rows of inBatches<{ line: string }>(tx, sql, BATCH)) {
      const chunk = Buffer.concat(rows.map(({ line }) => Buffer.from(`${line}\n`)));
      hash.update(chunk);
      summary.rows += rows.length;
      summary.bytes += chunk.length;
      yield chunk;
    }
  }
  await workspace.write(path, chunks());
  return { ...summary, hash: `sha256:${hash.digest("hex")}` };
}
