import { boolean, index, integer, jsonb, pgTable, primaryKey, text, unique, uuid } from "drizzle-orm/pg-core";
import type { Dialect } from "../json/model-dialect.ts";
import { id, sharedPolicies, tenantId, tenantPolicies, timeNow } from "./columns.ts";

/** What each server and model was found to accept. Like the next table, it serves every tenant. */
export const model_dialects = pgTable(
  "model_dialects",
  {
    server_hash: text().notNull(),
    model: text().notNull(),
    dialect: jsonb().$type<Dialect>().notNull(),
    learned_at: timeNow(),
  },
  (table) => [primaryKey({ columns: [table.server_hash, table.model] }), ...sharedPolicies()],
);

/** The last minute's requests, kept only while a limit per minute is set. */
export const model_requests = pgTable(
  "model_requests",
  { id: id(), model: text().notNull(), tokens: integer().notNull(), sent_at: timeNow() },
  (table) => [index("model_requests_by_time").on(table.model, table.sent_at), ...sharedPolicies()],
);

/** A version never changes, since runs name it. */
export const prompts = pgTable(
  "prompts",
  {
    id: id(),
    tenant_id: tenantId(),
    name: text().notNull(),
    version: integer().notNull(),
    instructions: text().notNull(),
    created_at: timeNow(),
  },
  (table) => [unique("prompts_by_name").on(table.tenant_id, table.name, table.version), ...tenantPolicies()],
);

export const taxonomies = pgTable(
  "taxonomies",
  {
    id: id(),
    tenant_id: tenantId(),
    name: text().notNull(),
    description: text(),
    closed: boolean().notNull(),
    /** Made by Larder to keep tags from multiplying, and used only while the tenant has none of its own. */
    automatic: boolean().notNull().default(false),
    created_at: timeNow(),
  },
  (table) => [unique("taxonomies_by_name").on(table.tenant_id, table.name), ...tenantPolicies()],
);

export const taxonomy_tags = pgTable(
  "taxonomy_tags",
  {
    tenant_id: tenantId(),
    taxonomy_id: uuid()
      .notNull()
      .references(() => taxonomies.id, { onDelete: "cascade" }),
    /** What spellings of one tag have in common. */
    key: text().notNull(),
    name: text().notNull(),
    /** Added by a run, not by the tenant, so a takedown of its only document removes it. */
    learned: boolean().notNull().default(false),
    created_at: timeNow(),
  },
  (table) => [primaryKey({ columns: [table.taxonomy_id, table.key] }), ...tenantPolicies()],
);
