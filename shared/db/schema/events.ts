import { jsonb, pgTable, text, uuid } from "drizzle-orm/pg-core";
import { id, tenantId, tenantPolicies, timeNow } from "./columns.ts";

export const events = pgTable(
  "events",
  {
    id: id(),
    tenant_id: tenantId(),
    type: text().notNull(),
    item_id: uuid(),
    data: jsonb().$type<Record<string, unknown>>().notNull().default({}),
    created_at: timeNow(),
  },
  () => tenantPolicies(),
);
