import type { BuildColumns, Column, Name, SQL, SQLWrapper } from "drizzle-orm";
import { and, eq, getTableColumns, getTableName, isNotNull, not, sql } from "drizzle-orm";
import type { AnyPgColumn, PgColumn, PgTable } from "drizzle-orm/pg-core";
import { alias, bigint, boolean, customType, pgTable, text, uuid } from "drizzle-orm/pg-core";
import { assets } from "../../../platform/db/schema/assets.ts";
import { attachments } from "../../../platform/db/schema/attachments.ts";
import { backfills } from "../../../platform/db/schema/backfills.ts";
import { blobs, sources } from "../../../platform/db/schema/blobs.ts";
import { entities, observations } from "../../../platform/db/schema/entities.ts";
import { feeds } from "../../../platform/db/schema/feeds.ts";
import { captures, items } from "../../../platform/db/schema/items.ts";
import { artifacts, runs } from "../../../platform/db/schema/runs.ts";
import { hasRow, subquery } from "../../../platform/db/sql.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import type { Reference, Table } from "../tables.ts";
import { columnOf } from "../tables.ts";

// The temporary tables of an import. They last until its transaction ends.

/** What every staging table has besides the archive's columns. Only the tables named have the last three. */
const stagingColumns = () => ({
  /** Of the row in its file. */
  line: bigint({ mode: "number" }).notNull(),
  /** The tenant has this row already. */
  known: boolean().notNull(),
  /** Blobs: the file in the archive, or null if it was damaged at the export. */
  path: text(),
  /** Blobs: the hash that the archive gave, which need not be a SHA-256. */
  stated_hash: text(),
  /** Items and captures: the hash of the URL's identity, as worked out by the import. */
  address_hash: text(),
});

type StagingColumns = BuildColumns<"staged", ReturnType<typeof stagingColumns>, "pg">;
type Staged<T extends PgTable> = T & StagingColumns;

/** The staging table for one of the tenant's tables, with the same columns. Select them by name, as some are dropped. */
export function staged<T extends PgTable>(own: T): Staged<T> {
  const copies = Object.values(getTableColumns(own)).map((column) => {
    const copy = customType({
      dataType: () => column.getSQLType(),
      toDriver: (value) => column.mapToDriverValue(value),
    });
    return [column.name, copy()];
  });
  const copy: PgTable = pgTable(`staged_${getTableName(own)}`, { ...Object.fromEntries(copies), ...stagingColumns() });
  return copy as Staged<T>;
}

export const stagedArtifacts = staged(artifacts);
export const stagedAssets = staged(assets);
export const stagedAttachments = staged(attachments);
export const stagedBackfills = staged(backfills);
export const stagedBlobs = staged(blobs);
export const stagedCaptures = staged(captures);
export const stagedEntities = staged(entities);
export const stagedFeeds = staged(feeds);
export const stagedItems = staged(items);
export const stagedObservations = staged(observations);
export const stagedRuns = staged(runs);
export const stagedSources = staged(sources);

export async function createStagingTable(tx: Tx, { own, omitted }: Table): Promise<void> {
  const table = staged(own);
  const { line, known, path, stated_hash, address_hash } = table;
  const textColumns = own === blobs ? [path, stated_hash] : own === items || own === captures ? [address_hash] : [];
  const added = [
    ...textColumns.map((column) => sql`${nameOf(column)} text`),
    sql`${nameOf(line)} bigint generated always as identity`,
    sql`${nameOf(known)} boolean not null default false`,
  ];
  await tx.execute(
    sql`create temporary table ${table} (like ${own} including defaults including constraints, ${commaList(added)}) on commit drop`,
  );
  const drops = ["tenant_id", ...omitted].map((name) => sql`drop column ${nameOf(columnOf(own, name))}`);
  await tx.execute(sql`alter table ${table} ${commaList(drops)}`);
}

/** Adds rows as they are in an archive. A column that none of them has gets its default. */
export async function addStagedRows(tx: Tx, table: PgTable, rows: object[]): Promise<void> {
  const columns = commaList([...new Set(rows.flatMap(Object.keys))].map((name) => nameOf(columnOf(table, name))));
  await tx.execute(
    sql`insert into ${table} (${columns}) select ${columns} from json_populate_recordset(null::${table}, ${JSON.stringify(rows)})`,
  );
}

export async function createUniqueIndex(tx: Tx, table: PgTable, columns: string[]): Promise<void> {
  await tx.execute(sql`create unique index on ${table} ${columns.map((name) => nameOf(columnOf(table, name)))}`);
}

/** Postgres gathers no statistics on a temporary table by itself. */
export async function analyze(tx: Tx, table: PgTable): Promise<void> {
  await tx.execute(sql`analyze ${table}`);
}

/** A temporary table of ids. */
export function idTable(name: string) {
  return pgTable(name, { id: uuid().notNull() });
}

/** Makes a temporary table of a query's rows. The query gives the table's columns, in order. */
export async function createTemporaryTable(tx: Tx, table: PgTable, rows: SQLWrapper): Promise<void> {
  await tx.execute(
    sql`create temporary table ${table} ${Object.values(getTableColumns(table)).map(nameOf)} on commit drop as ${rows}`,
  );
}

/** The ids of a table's rows that meet the conditions, as a subquery. */
export function idsIn(
  table: PgTable & { id: AnyPgColumn<{ data: string; notNull: true }> },
  ...conditions: (SQLWrapper | undefined)[]
) {
  return subquery
    .select({ id: table.id })
    .from(table)
    .where(and(...conditions));
}

/** The staged column names a row that is not staged. */
export function isDangling(column: PgColumn, { table }: Reference): SQL | undefined {
  // The alias is for a table that refers to itself.
  const target = alias(staged(table), "target");
  return and(isNotNull(column), not(hasRow(target, eq(columnOf(target, "id"), column))));
}

export async function anyRowIn(tx: Tx, table: PgTable, ...conditions: (SQLWrapper | undefined)[]): Promise<boolean> {
  return (
    (
      await tx
        .select({ one: sql`1` })
        .from(table)
        .where(and(...conditions))
        .limit(1)
    ).length > 0
  );
}

/** A column without its table's name, as lists of columns and definitions need it. */
export function nameOf(column: Column): Name {
  return sql.identifier(column.name);
}

export function commaList(parts: SQLWrapper[]): SQL {
  return sql.join(parts, sql`, `);
}
