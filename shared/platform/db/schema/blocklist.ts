import { pgTable, primaryKey, text, uuid } from "drizzle-orm/pg-core";
import { tenantId, tenantPolicies, timeNow } from "./columns.ts";

/** What a takedown keeps out: a content hash, or the hash of a URL's identity. Lifting a block deletes its row. */
export const blocklist = pgTable(
  "blocks",
  {
    tenant_id: tenantId(),
    kind: text({ enum: ["content", "url"] }).notNull(),
    hash: text().notNull(),
    takedown_id: uuid().notNull(),
    created_at: timeNow(),
  },
  (table) => [
    primaryKey({ columns: [table.tenant_id, table.hash, table.kind, table.takedown_id] }),
    ...tenantPolicies(),
  ],
);
