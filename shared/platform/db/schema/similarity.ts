import { sql } from "drizzle-orm";
import { index, integer, pgTable, primaryKey, real, text, uuid } from "drizzle-orm/pg-core";
import { tenantId, tenantPolicies } from "./columns.ts";

// Both tables are derived from what items show. A trigger deletes an item's rows when it stops keeping its bytes.

export const fingerprints = pgTable(
  "fingerprints",
  {
    item_id: uuid().primaryKey(),
    tenant_id: tenantId(),
    /** Hashes of the text, most of which a nearly equal text has too. */
    keys: integer().array().notNull(),
    /** Shared by items with nearly the same text. Null until there is a second. */
    group_id: uuid(),
    /** Shared by those of a group that say the same, and can be shown as one. */
    copy_id: uuid(),
  },
  (table) => [
    index("fingerprints_by_key").using("gin", table.keys).with({ fastupdate: "off" }),
    index("fingerprints_by_group").on(table.group_id, table.item_id).where(sql`group_id is not null`),
    ...tenantPolicies(),
  ],
);
export type FingerprintRow = typeof fingerprints.$inferSelect;

/** The `embedding` artifact of the run that an item shows, in a form that can be searched. */
export const passages = pgTable(
  "passages",
  {
    item_id: uuid().notNull(),
    tenant_id: tenantId(),
    run_id: uuid().notNull(),
    start: integer().notNull(),
    end: integer().notNull(),
    model: text().notNull(),
    /** The length of `vector`, which is padded with zeros to one of a few sizes that pgvector has indexes for. */
    width: integer().notNull(),
    /** Of length 1, so that a dot product is the cosine. */
    vector: real().array().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.item_id, table.start] }),
    index("passages_by_model").on(table.tenant_id, table.model, table.item_id),
    index("passages_by_run").on(table.run_id),
    ...tenantPolicies(),
  ],
);
