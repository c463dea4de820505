import type { SQL } from "drizzle-orm";
import { and, eq, isNotNull, isNull, ne, not, or, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { alias } from "drizzle-orm/pg-core";
import { z } from "zod";
import { notFound } from "../../base/errors/larder-error.ts";
import { evidence } from "../../platform/db/json/evidence.ts";
import { type Page, type PageRequest, readPage } from "../../platform/db/page.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import type { EntityRow, ObservationRow } from "../../platform/db/schema/entities.ts";
import { entities, observations } from "../../platform/db/schema/entities.ts";
import { items } from "../../platform/db/schema/items.ts";
import {
  anyOf,
  arrayOf,
  coalesce,
  columnOfRow,
  columnsFor,
  hasRow,
  hasRowByIndex,
  isDistinct,
  scalar,
  subquery,
  truthOf,
  valuesOf,
} from "../../platform/db/sql.ts";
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

/** On `observations`: an item's document follows the run that the item shows, any other entity each source's current run. */
const RUN_COUNTS = or(
  isNull(observations.run_id),
  truthOf(
    coalesce(
      scalar(
        subquery
          .select({ shown: not(isDistinct(items.run_id, observations.run_id)) })
          .from(items)
          .where(eq(items.id, observations.entity_id)),
      ),
      eq(observations.run_id, columnOfRow(sources.current_run_id, observations.source_id)),
    ),
  ),
);

const withdrawal = alias(observations, "withdrawal");
/** On `observations`. */
export const IS_WITHDRAWN: SQL<boolean> = hasRow(
  withdrawal,
  eq(withdrawal.entity_id, observations.entity_id),
  eq(withdrawal.withdraws_id, observations.id),
);

/** The document of a deleted item is hidden with it. */
function isVisible(entityId: PgColumn): SQL {
  return not(hasRow(items, eq(items.id, entityId), isNotNull(items.deleted_at)));
}

/** On `observations`: it is of this entity, or of a visible one that was merged into it. */
function isAbout(entityId: PgColumn | string): SQL {
  const merged = alias(entities, "merged");
  const mergedIds = subquery
    .select({ id: merged.id })
    .from(merged)
    .where(and(eq(merged.merged_into, entityId), isVisible(merged.id)));
  return sql`${observations.entity_id} = any(${entityId}::uuid || ${arrayOf(mergedIds)})`;
}

async function findEntity(tx: Tx, id: string): Promise<EntityRow | undefined> {
  const [entity] = await tx
    .select()
    .from(entities)
    .where(and(eq(entities.id, id), isVisible(entities.id)));
  return entity;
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
  { entity_type, run_id }: EntityFilter,
  page: PageRequest,
): Promise<Page<EntityView>> {
  const found = alias(entities, "found");
  const foundByRun = (runId: string): SQL =>
    anyOf(
      entities.id,
      tx
        .select({ id: coalesce(found.merged_into, found.id) })
        .from(observations)
        .innerJoin(found, eq(found.id, observations.entity_id))
        .where(eq(observations.run_id, runId)),
    );
  const isDescribed = hasRowByIndex(observations, isAbout(entities.id), ne(observations.properties, {}), RUN_COUNTS);
  const where = and(
    isNull(entities.merged_into),
    isVisible(entities.id),
    run_id ? foundByRun(run_id) : isDescribed,
    entity_type ? eq(entities.entity_type, entity_type) : run_id ? undefined : ne(entities.entity_type, "document"),
  );
  const rows = await readPage(tx.select().from(entities), entities.id, page, { where });
  return { ...rows, data: await viewEntities(tx, rows.data) };
}

/** Every observation, oldest first, whether or not it counts. */
export async function listObservations(tx: Tx, id: string, page: PageRequest): Promise<Page<ObservationView>> {
  const entity = await getSurvivor(tx, id);
  const columns = {
    ...columnsFor(observationView.omit({ counts: true }), observations),
    counts: truthOf(and(RUN_COUNTS, not(IS_WITHDRAWN))),
  };
  return readPage(tx.select(columns).from(observations), observations.id, page, {
    where: isAbout(entity.id),
    ascending: true,
  });
}

async function viewEntities(tx: Tx, rows: EntityRow[]): Promise<EntityView[]> {
  const ids = rows.map(({ id }) => id);
  const types = new Map((await listEntityTypes(tx)).map((type) => [type.name, type]));
  const merged = await tx
    .select()
    .from(entities)
    .where(and(anyOf(entities.merged_into, ids), isVisible(entities.id)));
  const itemIds = new Set(await valuesOf(tx.select({ id: items.id }).from(items).where(anyOf(items.id, ids))));
  const memberIds = [...ids, ...merged.map(({ id }) => id)];
  const counting = await tx
    .select()
    .from(observations)
    .where(and(anyOf(observations.entity_id, memberIds), RUN_COUNTS));
  return rows.map(({ id, entity_type, created_at }) => {
    const type = types.get(entity_type) as EntityType;
    const merged_ids = merged.filter((each) => each.merged_into === id).map((each) => each.id);
    const own = counting.filter(({ entity_id }) => entity_id === id || merged_ids.includes(entity_id));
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
