import { isNotNull, sql } from "drizzle-orm";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId, sha256 } from "../../platform/db/ids.ts";
import type { Evidence } from "../../platform/db/json/evidence.ts";
import { entities, observations } from "../../platform/db/schema/entities.ts";
import { items } from "../../platform/db/schema/items.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { type EntityType, listEntityTypes } from "./registry.ts";

export interface FoundEntity {
  entity_type: string;
  properties: Record<string, unknown>;
  evidence: Record<string, Evidence>;
}

/** Null unless every identity field has a value. Case, spacing and Unicode form do not matter. */
export function identityOf(type: EntityType, properties: Record<string, unknown>): string | null {
  const values = type.identity_fields.map((field) => {
    const value = Object.hasOwn(properties, field) ? properties[field] : null;
    return typeof value === "string" ? value.normalize("NFKC").toLowerCase().replace(/\s+/g, " ").trim() : value;
  });
  if (values.length === 0 || values.some((value) => value === null || value === "")) return null;
  return sha256(JSON.stringify(values));
}

/** The id of the entity that each description is of, made if it is new. */
export async function resolveEntities(
  tx: Tx,
  described: { type: EntityType; properties: Record<string, unknown> }[],
): Promise<string[]> {
  const wanted = described.map(({ type, properties }) => {
    return { id: newId(), entity_type: type.name, identity_hash: identityOf(type, properties) };
  });
  const nameOf = (row: (typeof wanted)[number]): string => `${row.entity_type} ${row.identity_hash ?? row.id}`;
  const distinct = [...new Map(wanted.map((row) => [nameOf(row), row]))].sort(([a], [b]) => (a < b ? -1 : 1));
  // The update changes nothing. It locks and returns an entity that is already there.
  const rows = await insertRows(
    tx,
    entities,
    distinct.map(([, row]) => row),
  )
    .onConflictDoUpdate({
      target: [entities.tenant_id, entities.entity_type, entities.identity_hash],
      targetWhere: isNotNull(entities.identity_hash),
      set: { merged_into: sql`${entities.merged_into}` },
    })
    .returning();
  const ids = new Map(rows.map((row) => [nameOf(row), row.id]));
  return wanted.map((row) => ids.get(nameOf(row)) as string);
}

/** Records what runs found besides their documents. It counts for as long as the run is its source's current one. */
export async function observeFoundEntities(
  tx: Tx,
  results: { run: { id: string; source_id: string }; entities: FoundEntity[] }[],
): Promise<void> {
  if (results.every(({ entities }) => entities.length === 0)) return;
  const types = new Map((await listEntityTypes(tx)).map((type) => [type.name, type]));
  const found = results.flatMap(({ run, entities }) =>
    entities.flatMap((entity) => {
      const type = types.get(entity.entity_type);
      return type ? [{ run, type, ...entity }] : [];
    }),
  );
  const entityIds = await resolveEntities(tx, found);
  const sourceIds = found.map(({ run }) => run.source_id);
  const captures = await tx
    .selectDistinctOn([items.latest_source_id], { source_id: items.latest_source_id, id: items.latest_capture_id })
    .from(items)
    .where(anyOf(items.latest_source_id, sourceIds))
    .orderBy(items.latest_source_id, items.id);
  await insertRows(
    tx,
    observations,
    found.map(({ run, type, properties, evidence }, at) => ({
      id: newId(),
      entity_id: entityIds[at] as string,
      origin: "run" as const,
      priority: 0,
      properties,
      evidence,
      run_id: run.id,
      source_id: run.source_id,
      capture_id: captures.find((capture) => capture.source_id === run.source_id)?.id ?? null,
      schema_version: type.version,
    })),
  );
}
