import { sql } from "drizzle-orm";
import { check, index, jsonb, pgTable, text } from "drizzle-orm/pg-core";
import { id, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";

/** The record of a takedown. It names what was hit by id and hash only, and outlives the lifting of its blocks. */
export const takedowns = pgTable(
  "takedowns",
  {
    id: id(),
    tenant_id: tenantId(),
    content_hash: text(),
    url: text(),
    requester: text().notNull(),
    reason: text().notNull(),
    actor: text().notNull(),
    item_ids: jsonb().$type<string[]>().notNull(),
    content_hashes: jsonb().$type<string[]>().notNull(),
    /** The blobs that it let go of, so that it can say which of them the store still has. */
    blob_ids: jsonb().$type<string[]>().notNull(),
    created_at: timeNow(),
    lifted_at: time(),
  },
  (table) => [
    index("takedowns_by_tenant").on(table.tenant_id, table.id),
    check("takedowns_have_a_target", sql`content_hash is not null or url is not null`),
    ...tenantPolicies(),
  ],
);
