import { boolean, index, jsonb, pgTable, text } from "drizzle-orm/pg-core";
import type { RuleActions, RuleConditions } from "../json/rule.ts";
import { id, tenantId, tenantPolicies, timeNow } from "./columns.ts";

export const rules = pgTable(
  "rules",
  {
    id: id(),
    tenant_id: tenantId(),
    name: text().notNull(),
    enabled: boolean().notNull().default(true),
    conditions: jsonb().$type<RuleConditions>().notNull(),
    actions: jsonb().$type<RuleActions>().notNull(),
    created_at: timeNow(),
  },
  (table) => [index("rules_by_tenant").on(table.tenant_id, table.id), ...tenantPolicies()],
);
export type RuleRow = typeof rules.$inferSelect;
