import { sql } from "drizzle-orm";
import { check, index, integer, pgTable, text, uuid } from "drizzle-orm/pg-core";
import { sources } from "./blobs.ts";
import { id, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";
import { captures, items } from "./items.ts";
import { artifacts } from "./runs.ts";

/** An attachment is a source like any other, so it shares blobs, runs and thumbnails with items of the same bytes. */
export const attachments = pgTable(
  "attachments",
  {
    id: id(),
    tenant_id: tenantId(),
    item_id: uuid()
      .notNull()
      .references(() => items.id),
    source_id: uuid()
      .notNull()
      .references(() => sources.id),
    filename: text(),
    description: text(),
    position: integer().notNull(),
    /** The hash of the mail or PDF that it came out of. Null for one that a user added. */
    unpacked_from: text(),
    created_at: timeNow(),
  },
  (table) => [
    index("attachments_by_item").on(table.item_id),
    index("attachments_by_source").on(table.source_id),
    ...tenantPolicies(),
  ],
);
export type AttachmentRow = typeof attachments.$inferSelect;

/** Signed links. Each is bound to one object when it is made, and works only while its item is served. */
export const links = pgTable(
  "links",
  {
    hash: text().primaryKey(),
    tenant_id: tenantId(),
    item_id: uuid()
      .notNull()
      .references(() => items.id),
    serves: text({ enum: ["original", "thumbnail", "artifact", "page"] }).notNull(),
    capture_id: uuid().references(() => captures.id),
    source_id: uuid().references(() => sources.id),
    attachment_id: uuid().references(() => attachments.id, { onDelete: "cascade" }),
    artifact_id: uuid().references(() => artifacts.id, { onDelete: "cascade" }),
    expires_at: time().notNull(),
  },
  (table) => [
    index("links_by_expiry").on(table.tenant_id, table.expires_at),
    check("links_one_object", sql`case serves when 'artifact' then artifact_id else source_id end is not null`),
    ...tenantPolicies(),
  ],
);
export type LinkRow = typeof links.$inferSelect;
