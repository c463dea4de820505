import { index, jsonb, pgTable, text, uuid } from "drizzle-orm/pg-core";
import { id, tenantId, tenantPolicies, timeNow } from "./columns.ts";

/** Append-only, by a trigger. It holds no document content, so that a takedown has nothing to erase here. */
export const audit_log = pgTable(
  "audit_log",
  {
    id: id(),
    tenant_id: tenantId(),
    action: text().notNull(),
    actor: text().notNull(),
    subject_id: uuid(),
    details: jsonb().$type<Record<string, unknown>>().notNull().default({}),
    created_at: timeNow(),
  },
  (table) => [
    index("audit_log_by_tenant").on(table.tenant_id, table.id),
    index("audit_log_by_subject").on(table.subject_id),
    ...tenantPolicies(),
  ],
);
