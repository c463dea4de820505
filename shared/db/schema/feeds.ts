import { pgTable, text } from "drizzle-orm/pg-core";
import { id, tenantId, tenantPolicies, timeNow } from "./columns.ts";

export const feeds = pgTable(
  "feeds",
  { id: id(), tenant_id: tenantId(), url: text().notNull(), created_at: timeNow() },
  () => tenantPolicies(),
);
