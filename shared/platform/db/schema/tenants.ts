import { sql } from "drizzle-orm";
import { boolean, check, index, integer, pgTable, text, uuid } from "drizzle-orm/pg-core";
import { PLANS, type Scope } from "../vocabulary.ts";
import { count, id, isOneOf, sharedPolicies, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";

/** One row. Its id names this database's queues in Redis and marks its blob store. */
export const installation = pgTable("installation", { id: id(), created_at: timeNow() }, () => sharedPolicies());

export const tenants = pgTable(
  "tenants",
  {
    id: id(),
    name: text().notNull().unique(),
    plan: text({ enum: PLANS }).notNull(),
    /** These two override the plan's limits when set. */
    storage_limit: count(),
    run_limit: integer(),
    /** After an upgrade, the items with later ids are still to be indexed again. */
    reindex_after: uuid(),
    created_at: timeNow(),
  },
  () => [check("tenants_plan", isOneOf("plan", PLANS)), ...tenantPolicies("id")],
);
export type TenantRow = typeof tenants.$inferSelect;

export const tokens = pgTable(
  "tokens",
  {
    id: id(),
    tenant_id: tenantId().references(() => tenants.id),
    kind: text({ enum: ["api", "sign_in", "session"] }).notNull(),
    name: text(),
    hash: text().notNull().unique(),
    scopes: text().array().notNull().$type<Scope[]>(),
    admin: boolean().notNull().default(false),
    /** The token that a sign-in link or session came from; revoking it ends them too. */
    parent_id: uuid(),
    expires_at: time(),
    revoked_at: time(),
    created_at: timeNow(),
  },
  (table) => [index("tokens_by_parent").on(table.parent_id).where(sql`parent_id is not null`), ...tenantPolicies()],
);
export type TokenRow = typeof tokens.$inferSelect;

/** Counters, as rows that are only added and later summed up, so that no writer waits for another's counter. */
export const tallies = pgTable(
  "tallies",
  { tenant_id: tenantId(), name: text().notNull(), amount: count().notNull() },
  (table) => [index("tallies_by_name").on(table.tenant_id, table.name), ...tenantPolicies()],
);
