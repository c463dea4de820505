import type { Column, SQL } from "drizzle-orm";
import { and, eq, isNotNull, isNull, ne, or, sql } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import { pgTable, uuid } from "drizzle-orm/pg-core";
import { audit_log } from "../../../platform/db/schema/audit.ts";
import { blobs, sources } from "../../../platform/db/schema/blobs.ts";
import { coalesce, hasRow, scalar, subquery } from "../../../platform/db/sql.ts";
import type { Tx } from "../../../platform/db/transaction.ts";
import type { Table } from "../tables.ts";
import { CARRIED, columnOf, hasId } from "../tables.ts";
import { analyze, anyRowIn, createTemporaryTable, createUniqueIndex, staged } from "./staging-tables.ts";

const WITH_IDS = CARRIED.filter(hasId);
const UUID = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$";

/** Each id of the archive, the one to use if another tenant has it, and the one that it becomes. */
const idMap = pgTable("id_map", { id: uuid().notNull(), substitute: uuid().notNull(), target: uuid() });

/**
 * Gives each staged row the id that it has in this tenant, and sets `known` on those that the tenant has already.
 * That is the id of the tenant's row of the same identity; else its own; else, if another tenant has that one, a
 * substitute that is the same in every import.
 */
export async function mapIds(tx: Tx): Promise<void> {
  await createIdMap(tx);
  for (const table of WITH_IDS) await mapToOwnRows(tx, table);
  await substituteTaken(tx);
  await tx.delete(idMap).where(or(isNull(idMap.target), eq(idMap.target, idMap.id)));
  await analyze(tx, idMap);
  await rewriteIds(tx);
  for (const { own } of WITH_IDS) {
    const rows = staged(own);
    await tx
      .update<PgTable>(rows)
      .set({ known: true })
      .where(hasRow(own, eq(columnOf(own, "id"), columnOf(rows, "id"))));
  }
}

async function createIdMap(tx: Tx): Promise<void> {
  const audit = staged(audit_log);
  const selects = [
    ...WITH_IDS.map(({ own }) => tx.select({ id: columnOf(staged(own), "id") }).from(staged(own))),
    tx.select({ id: audit.subject_id }).from(audit).where(isNotNull(audit.subject_id)),
  ];
  const id = sql`ids.id`;
  // Only an id's last 40 bits change. Its time and counter stay, since the order of ids decides snapshots and lists.
  const substitute = sql`(left(${id}::text, 26) || left(encode(sha256(uuid_send(${id}) || uuid_send(current_tenant())), 'hex'), 10))::uuid`;
  const all = sql`(${sql.join(selects, sql` union `)}) ids(id)`;
  await createTemporaryTable(tx, idMap, tx.select({ id, substitute, target: sql`null::uuid` }).from(all));
  await createUniqueIndex(tx, idMap, [idMap.id.name]);
  await analyze(tx, idMap);
}

async function mapToOwnRows(tx: Tx, { own, identity }: Table): Promise<void> {
  const rows = staged(own);
  const ownId = columnOf(own, "id");
  const sameIdentity = and(...identity.map((name) => eq(columnOf(own, name), columnOf(rows, name))));
  // Bytes are the same by their hash alone, whatever id a row claims.
  const sameId = own === blobs || own === sources ? [] : [eq(ownId, idMap.id), eq(ownId, idMap.substitute)];
  for (const match of sameIdentity ? [...sameId, sameIdentity] : sameId) {
    await tx
      .update(idMap)
      .set({ target: ownId })
      .from(sql`${rows}, ${own}`)
      .where(and(eq(idMap.id, columnOf(rows, "id")), isNull(idMap.target), match));
  }
}

/** Row-level security hides the ids that other tenants have, so this one update runs as the system. */
async function substituteTaken(tx: Tx): Promise<void> {
  const taken = WITH_IDS.map(({ own }) =>
    tx
      .select({ id: idMap.id })
      .from(idMap)
      .innerJoin(own, and(eq(columnOf(own, "id"), idMap.id), ne(columnOf(own, "tenant_id"), tx.tenantId))),
  );
  await tx.execute(sql`grant select, update on ${idMap} to larder_system; set local role larder_system`);
  await tx
    .update(idMap)
    .set({ target: idMap.substitute })
    .where(and(isNull(idMap.target), sql`${idMap.id} in (${sql.join(taken, sql` union all `)})`));
  await tx.execute(sql`set local role larder_tenant`);
}

async function rewriteIds(tx: Tx): Promise<void> {
  if (!(await anyRowIn(tx, idMap))) return;
  for (const { own, columns, references, mentions } of CARRIED) {
    const rows = staged(own);
    const idColumns = columns.filter(
      (name) => name === "id" || name === audit_log.subject_id.name || name in references,
    );
    const changes = [
      ...idColumns.map((name) => [name, mappedId(columnOf(rows, name))]),
      ...mentions.map((name) => [name, withMappedIds(columnOf(rows, name))]),
    ];
    if (changes.length === 0) continue;
    await tx.update<PgTable>(rows).set(Object.fromEntries(changes));
    await analyze(tx, rows);
  }
}

function mappedId(id: Column | SQL): SQL {
  return coalesce(scalar(subquery.select({ id: idMap.target }).from(idMap).where(eq(idMap.id, id))), id);
}

/** JSON that is split at its quotes has each of its strings as a part. */
function withMappedIds(json: Column): SQL {
  return sql`(select string_agg(case when part ~ ${UUID} then ${mappedId(sql`part::uuid`)}::text else part end, '"' order by place)
    from string_to_table(${json}::text, '"') with ordinality parts(part, place))::jsonb`;
}
