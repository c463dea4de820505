import { sql } from "drizzle-orm";
import { check, index, integer, jsonb, pgTable, primaryKey, text, uniqueIndex, uuid } from "drizzle-orm/pg-core";
import type { Evidence } from "../json/evidence.ts";
import { type MergeStrategy, OBSERVATION_OPERATIONS, OBSERVATION_ORIGINS } from "../vocabulary.ts";
import { sources } from "./blobs.ts";
import { id, isOneOf, tenantId, tenantPolicies, timeNow } from "./columns.ts";
import { runs } from "./runs.ts";

/** A tenant's own entity types, and its versions of the built-in ones. */
export const entity_schemas = pgTable(
  "entity_schemas",
  {
    tenant_id: tenantId(),
    name: text().notNull(),
    version: integer().notNull(),
    json_schema: jsonb().$type<Record<string, unknown>>().notNull(),
    identity_fields: jsonb().$type<string[]>().notNull(),
    merge_strategies: jsonb().$type<Record<string, MergeStrategy>>().notNull(),
    created_at: timeNow(),
  },
  (table) => [primaryKey({ columns: [table.tenant_id, table.name, table.version] }), ...tenantPolicies()],
);

export const entities = pgTable(
  "entities",
  {
    id: id(),
    tenant_id: tenantId(),
    entity_type: text().notNull(),
    /** SHA-256 of its normalised identity fields. */
    identity_hash: text(),
    /** Always an entity that is not itself merged. */
    merged_into: uuid(),
    created_at: timeNow(),
  },
  (table) => [
    uniqueIndex("entities_by_identity")
      .on(table.tenant_id, table.entity_type, table.identity_hash)
      .where(sql`identity_hash is not null`),
    index("entities_by_type").on(table.tenant_id, table.entity_type, table.id),
    index("entities_merged").on(table.merged_into).where(sql`merged_into is not null`),
    ...tenantPolicies(),
  ],
);
export type EntityRow = typeof entities.$inferSelect;

/** A trigger refuses every update and delete, except in a takedown. */
export const observations = pgTable(
  "observations",
  {
    id: id(),
    tenant_id: tenantId(),
    entity_id: uuid()
      .notNull()
      .references(() => entities.id),
    origin: text({ enum: OBSERVATION_ORIGINS }).notNull(),
    priority: integer().notNull(),
    operation: text({ enum: OBSERVATION_OPERATIONS }).notNull().default("set"),
    properties: jsonb().$type<Record<string, unknown>>().notNull(),
    evidence: jsonb().$type<Record<string, Evidence>>(),
    run_id: uuid().references(() => runs.id),
    source_id: uuid().references(() => sources.id),
    capture_id: uuid(),
    withdraws_id: uuid(),
    schema_version: integer(),
    reason: text(),
    actor: text(),
    observed_at: timeNow(),
  },
  (table) => [
    index("observations_by_entity").on(table.entity_id),
    index("observations_by_run").on(table.run_id).where(sql`run_id is not null`),
    index("observations_by_raw_input").on(table.source_id).where(sql`origin = 'structured'`),
    check("observations_origin", isOneOf("origin", OBSERVATION_ORIGINS)),
    check(
      "observations_priority",
      sql`priority = case origin when 'correction' then 1000 when 'structured' then 100 else 0 end`,
    ),
    check("observations_run_when_from_one", sql`(run_id is not null) = (origin = 'run')`),
    ...tenantPolicies(),
  ],
);
export type ObservationRow = typeof observations.$inferSelect;
