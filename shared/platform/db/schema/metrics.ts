import { doublePrecision, integer, jsonb, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { sharedPolicies, tenantId, tenantPolicies, time } from "./columns.ts";

/** Every process adds what it has counted to these rows, so totals cover all machines and outlive restarts. */
export const metric_totals = pgTable(
  "metric_totals",
  {
    name: text().notNull(),
    labels: jsonb().$type<Record<string, string>>().notNull(),
    amount: doublePrecision().notNull(),
  },
  (table) => [primaryKey({ columns: [table.name, table.labels] }), ...sharedPolicies()],
);

/** Steps that ended, in slots of ten seconds, for the last day. */
export const throughput = pgTable(
  "throughput",
  {
    tenant_id: tenantId(),
    slot: time().notNull(),
    kind: text().notNull(),
    done: integer().notNull(),
    failed: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.tenant_id, table.slot, table.kind] }), ...tenantPolicies()],
);
