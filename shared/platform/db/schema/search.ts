import { sql } from "drizzle-orm";
import { boolean, index, integer, pgSequence, pgTable, primaryKey, text, uuid } from "drizzle-orm/pg-core";
import { attachments } from "./attachments.ts";
import { count, tenantId, tenantPolicies } from "./columns.ts";

// Both tables are derived from items and their text. The GIN index and the triggers are in 0003_search.sql.

export const search_positions = pgSequence("search_positions");

/**
 * What an item shows, as folded words between spaces. That compresses to under half of a stored tsvector, and a phrase
 * is a substring of it at any depth, where a tsvector's positions end at 16,383.
 */
export const search_entries = pgTable(
  "search_entries",
  {
    item_id: uuid().notNull(),
    tenant_id: tenantId(),
    /** The order of indexing. An item's parts share it. */
    position: count().notNull(),
    /** Long text has several parts, each from this byte of it. The first also holds the title and fields. */
    start: integer().notNull(),
    in_parts: boolean().notNull(),
    /** Of the text that `body` was made from; null when there is none. */
    text_hash: text(),
    title: text().notNull(),
    fields: text().notNull(),
    body: text().notNull(),
    /** For a part of an attachment's text, whose `start` only orders it: the attachment, and the byte in that text. */
    attachment_id: uuid().references(() => attachments.id, { onDelete: "cascade" }),
    attachment_start: integer(),
  },
  (table) => [
    primaryKey({ columns: [table.item_id, table.start] }),
    index("search_entries_by_attachment").on(table.attachment_id).where(sql`attachment_id is not null`),
    index("search_entries_by_position").on(table.tenant_id, table.position).where(sql`start = 0`),
    ...tenantPolicies(),
  ],
);

/** Row-level security lets a plain index be used, but not a GIN index on the items' fields. */
export const item_tags = pgTable(
  "item_tags",
  { tenant_id: tenantId(), tag_hash: count().notNull(), item_id: uuid().notNull() },
  (table) => [primaryKey({ columns: [table.tenant_id, table.tag_hash, table.item_id] }), ...tenantPolicies()],
);
