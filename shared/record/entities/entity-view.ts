import { z } from "zod";
import { notFound } from "../../base/errors/larder-error.ts";
import { evidence } from "../../platform/db/json/evidence.ts";
import { type Page, type PageRequest, toPage } from "../../platform/db/page.ts";
import type { EntityRow, ObservationRow } from "../../platform/db/schema/entities.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { OBSERVATION_OPERATIONS, OBSERVATION_ORIGINS } from "../../platform/db/vocabulary.ts";
import { type EntityType, listEntityTypes, unknownFields } from "./registry.ts";
import { snapshotOf } from "./snapshot.ts";

const origin = {
  origin: z.enum(OBSERVATION_ORIGINS),
  priority: z.int(),
  run_id: z.uuid().nullable(),
  source_id: z.uuid().nullable(),
  capture_id: z.uuid().nullable(),
  actor: z.string().nullable(),
  reason: z.string().nullable(),
  observed_at: z.iso.datetime(),
};

export const entityView = z.object({
  id: z.uuid(),
  entity_type: z.string(),
  item_id: z.uuid().nullable().describe("For the document of an item."),
  merged_ids: z.array(z.uuid()).describe("Entities that were merged into this one. Their ids lead here."),
  snapshot: z.record(z.string(), z.unknown()),
  provenance: z.record(z.string(), z.object({ observation_id: z.uuid(), ...origin, evidence: evidence.nullable() })),
  unknown_fields: z.array(z.string()),
  created_at: z.iso.datetime(),
});
export type EntityView = z.infer<typeof entityView>;

export const observationView = z.object({
  id: z.uuid(),
  entity_id: z.uuid(),
  ...origin,
  operation: z.enum(OBSERVATION_OPERATIONS),
  properties: z.record(z.string(), z.unknown()),
  evidence: z.record(z.string(), evidence).nullable(),
  withdraws_id: z.uuid().nullable(),
  schema_version: z.int().nullable(),
  counts: z.boolean().describe("False once its run is superseded or it is withdrawn."),
});
export type ObservationView = z.infer<typeof observationView>;

/** An item's document follows the run that the item shows; any other entity follows each source's current run. */
const RUN_COUNTS = `(o.run_id is null or coalesce(
  (select run_id is not distinct from o.run_id from items where id = o.entity_id),
  (select current_run_id = o.run_id from sources where id = o.source_id), false))`;
const VISIBLE = "not exists (select from items where id = e.id and deleted_at is not null)";
const MEMBERS = `(select e.id union all select id from entities merged where merged_into = e.id
  and not exists (select from items where id = merged.id and deleted_at is not null))`;

function findEntity(tx: Tx, id: string): Promise<EntityRow | undefined> {
  return tx.row<EntityRow>(`select * from entities e where id = $1 and ${VISIBLE}`, [id]);
}

/** The entity of that id, merged or not. The document of a deleted item is not found. */
export async function getEntity(tx: Tx, id: string): Promise<EntityRow> {
  const entity = await findEntity(tx, id);
  if (!entity) throw notFound("entity", id);
  return entity;
}

/** A merged entity leads to the one that it went into, unless that is the document of a deleted item. */
async function getSurvivor(tx: Tx, id: string): Promise<EntityRow> {
  const entity = await getEntity(tx, id);
  return (entity.merged_into !== null && (await findEntity(tx, entity.merged_into))) || entity;
}

export async function viewEntity(tx: Tx, id: string): Promise<EntityView> {
  return (await viewEntities(tx, [await getSurvivor(tx, id)]))[0] as EntityView;
}

export interface EntityFilter {
  entity_type?: string | undefined;
  run_id?: string | undefined;
}

/** Newest first. Without a type or a run, items' own documents are left out, since /items lists those. */
export async function listEntities(
  tx: Tx,
  filter: EntityFilter,
  { limit, cursor }: PageRequest,
): Promise<Page<EntityView>> {
  const values: unknown[] = [limit + 1];
  const bind = (value: unknown): string => `$${values.push(value)}`;
  const conditions = ["merged_into is null", VISIBLE];
  if (cursor) conditions.push(`id < ${bind(cursor)}`);
  if (filter.run_id) {
    conditions.push(`id = any(array(select coalesce(found.merged_into, found.id) from observations o
      join entities found on found.id = o.entity_id where o.run_id = ${bind(filter.run_id)}))`);
  } else {
    conditions.push(
      `exists (select from ${MEMBERS} m join observations o on o.entity_id = m.id where o.properties <> '{}' and ${RUN_COUNTS})`,
    );
  }
  if (filter.entity_type) conditions.push(`entity_type = ${bind(filter.entity_type)}`);
  else if (!filter.run_id) conditions.push("entity_type <> 'document'");
  const rows = await tx.rows<EntityRow>(
    `select * from entities e where ${conditions.join(" and ")} order by id desc limit $1`,
    values,
  );
  const page = toPage(rows, limit);
  return { ...page, data: await viewEntities(tx, page.data) };
}

/** Every observation, oldest first, whether or not it counts. */
export async function listObservations(
  tx: Tx,
  id: string,
  { limit, cursor }: PageRequest,
): Promise<Page<ObservationView>> {
  const entity = await getSurvivor(tx, id);
  const columns = Object.keys(observationView.shape).filter((name) => name !== "counts");
  const rows = await tx.rows<ObservationView>(
    `select ${columns.map((name) => `o.${name}`)},
       ${RUN_COUNTS} and not exists (select from observations where entity_id = o.entity_id and withdraws_id = o.id) as counts
     from entities e, lateral ${MEMBERS} m join observations o on o.entity_id = m.id
     where e.id = $1 and ($2::uuid is null or o.id > $2) order by o.id limit $3`,
    [entity.id, cursor, limit + 1],
  );
  return toPage(rows, limit);
}

async function viewEntities(tx: Tx, entities: EntityRow[]): Promise<EntityView[]> {
  const ids = entities.map(({ id }) => id);
  const types = new Map((await listEntityTypes(tx)).map((type) => [type.name, type]));
  const merged = await tx.rows<EntityRow>(`select * from entities e where merged_into = any($1) and ${VISIBLE}`, [ids]);
  const itemIds = new Set(await tx.ids("select id from items where id = any($1)", [ids]));
  const observations = await tx.rows<ObservationRow>(
    `select * from observations o where entity_id = any($1) and ${RUN_COUNTS}`,
    [[...ids, ...merged.map(({ id }) => id)]],
  );
  return entities.map(({ id, entity_type, created_at }) => {
    const type = types.get(entity_type) as EntityType;
    const merged_ids = merged.filter((each) => each.merged_into === id).map((each) => each.id);
    const own = observations.filter(({ entity_id }) => entity_id === id || merged_ids.includes(entity_id));
    const { fields, provenance } = snapshotOf(type, own);
    return {
      id,
      entity_type,
      item_id: itemIds.has(id) ? id : null,
      merged_ids,
      snapshot: fields,
      provenance: Object.fromEntries(Object.entries(provenance).map(([field, by]) => [field, provenanceOf(field, by)])),
      unknown_fields: unknownFields(type, fields),
      created_at,
    };
  });
}

function provenanceOf(field: string, by: ObservationRow): EntityView["provenance"][string] {
  const { id, origin, priority, run_id, source_id, capture_id, actor, reason, observed_at } = by;
  const found = by.evidence && Object.hasOwn(by.evidence, field) ? by.evidence[field] : undefined;
  return {
    observation_id: id,
    origin,
    priority,
    run_id,
    source_id,
    capture_id,
    actor,
    reason,
    observed_at,
    evidence: found ?? null,
  };
}
