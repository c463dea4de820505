import { createHash } from "node:crypto";
import type { SQL, SQLWrapper } from "drizzle-orm";
import { eq, getTableColumns, inArray, not, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { unionAll } from "drizzle-orm/pg-core";
import { assets } from "../../../platform/db/schema/assets.ts";
import { attachments } from "../../../platform/db/schema/attachments.ts";
import { blobs, sources } from "../../../platform/db/schema/blobs.ts";
import { observations } from "../../../platform/db/schema/entities.ts";
import { captures } from "../../../platform/db/schema/items.ts";
import { artifacts } from "../../../platform/db/schema/runs.ts";
import { tenants } from "../../../platform/db/schema/tenants.ts";
import { NOW, one, total } from "../../../platform/db/sql.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import { isBlobFree, readReferences } from "../../../record/sources/references.ts";
import { readInBatches } from "../cursor.ts";
import { jsonLine } from "../lines.ts";
import type { TableSummary } from "../manifest.ts";
import { CARRIED, columnOf, type Table, tablePath } from "../tables.ts";
import type { Workspace } from "../workspace.ts";

export interface Dump {
  created_at: string;
  tenant: { id: string; name: string };
  /** Of the originals: their size counted once for each capture, attachment and asset, and once each. */
  originals: { referenced_bytes: number; stored_bytes: number };
  tables: Record<string, TableSummary>;
}

/** The name in the workspace of the snapshot's blob rows, each with its path, in the order of their paths. */
export const BLOB_LIST = "blob list";

const FILE_PATH = sql<string>`'files/' || left(${blobs.hash}, 2) || '/' || ${blobs.hash} || '.' || ${blobs.extension}`;
const URL_WITH_LOGIN = String.raw`(https?://)[^/?#"\\\s]*@`;
const BATCH = 200;

/** Writes every carried table into the workspace. The transaction is a snapshot, and ends before a file is read. */
export async function dumpTables(tx: Tx, workspace: Workspace): Promise<Dump> {
  await tx.execute(sql`set local time zone 'UTC'; set local extra_float_digits = 3`);
  const isInUse = not(isBlobFree(await readReferences(tx)));
  const tables: Dump["tables"] = {};
  for (const table of CARRIED)
    tables[table.name] = await dumpTable(tx, workspace, table, table.own === blobs ? isInUse : undefined);

  async function* blobLines(): AsyncGenerator<string> {
    const path = sql<string>`(${FILE_PATH}) collate "C"`.as("path");
    const inUse = tx
      .select({ ...getTableColumns(blobs), path })
      .from(blobs)
      .where(isInUse)
      .orderBy(path);
    for await (const rows of readInBatches(tx, inUse, BATCH)) yield rows.map(jsonLine).join("");
  }
  await workspace.write(BLOB_LIST, blobLines());
  const { created_at, ...tenant } = await one(
    tx.select({ created_at: NOW, id: tenants.id, name: tenants.name }).from(tenants),
  );
  return { created_at, tenant, originals: await measureOriginals(tx), tables };
}

async function measureOriginals(tx: Tx): Promise<Dump["originals"]> {
  const uses = unionAll(
    tx.select({ id: captures.source_id }).from(captures),
    tx.select({ id: captures.rendered_source_id }).from(captures),
    tx.select({ id: attachments.source_id }).from(attachments),
    tx.select({ id: assets.source_id }).from(assets),
    tx.select({ id: observations.source_id }).from(observations).where(eq(observations.origin, "structured")),
  ).as("uses");
  const bytes = total(blobs.size);
  const referenced = await one(
    tx
      .select({ bytes })
      .from(uses)
      .innerJoin(sources, eq(sources.id, uses.id))
      .innerJoin(blobs, eq(blobs.id, sources.blob_id)),
  );
  const stored = await one(
    tx
      .select({ bytes })
      .from(blobs)
      .where(inArray(blobs.id, tx.select({ id: sources.blob_id }).from(sources))),
  );
  return { referenced_bytes: referenced.bytes, stored_bytes: stored.bytes };
}

/** A row of the table as a line of its file. */
function lineOf(table: Table): SQL<string> {
  const fields = table.columns.map(
    (name) => sql`${exportedValue(table, columnOf(table.own, name))} as ${sql.identifier(name)}`,
  );
  if (table.own === blobs) fields.push(sql`${FILE_PATH} as path`);
  return sql`(select to_json(fields_of_row) from (select ${sql.join(fields, sql`, `)}) fields_of_row)::text`;
}

function exportedValue(table: Table, column: PgColumn): SQLWrapper {
  if (column === artifacts.inline) return sql`translate(encode(${column}, 'base64'), chr(10), '')`;
  if (!table.addresses.includes(column.name)) return column;
  return sql`regexp_replace(to_jsonb(${column})::text, ${URL_WITH_LOGIN}, ${"\\1"}, 'gi')::jsonb`;
}

async function dumpTable(
  tx: Tx,
  workspace: Workspace,
  table: Table,
  condition: SQL | undefined,
): Promise<TableSummary> {
  const order = table.order.map((name) => columnOf(table.own, name));
  const lines = tx
    .select({ line: lineOf(table).as("line") })
    .from(table.own)
    .where(condition)
    .orderBy(...order);
  const hash = createHash("sha256");
  const summary = { rows: 0, bytes: 0 };
  async function* chunks(): AsyncGenerator<Buffer> {
    for await (const rows of readInBatches(tx, lines, BATCH)) {
      const chunk = Buffer.concat(rows.map(({ line }) => Buffer.from(`${line}\n`)));
      hash.update(chunk);
      summary.rows += rows.length;
      summary.bytes += chunk.length;
      yield chunk;
    }
  }
  await workspace.write(tablePath(table.name), chunks());
  return { ...summary, hash: `sha256:${hash.digest("hex")}` };
}
