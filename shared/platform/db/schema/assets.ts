import { sql } from "drizzle-orm";
import { boolean, check, index, integer, jsonb, pgTable, text, uuid } from "drizzle-orm/pg-core";
import type { Reason } from "../../../base/errors/larder-error.ts";
import { ASSET_ROLES } from "../vocabulary.ts";
import { sources } from "./blobs.ts";
import { id, isOneOf, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";
import { captures, items } from "./items.ts";

/** One capture's use of a URL. The bytes are a source like any other, so the pages that share them store them once. */
export const assets = pgTable(
  "assets",
  {
    id: id(),
    tenant_id: tenantId(),
    item_id: uuid()
      .notNull()
      .references(() => items.id),
    capture_id: uuid()
      .notNull()
      .references(() => captures.id),
    position: integer().notNull(),
    url: text().notNull(),
    /** Of the URL's identity, which takedowns block. Several URLs can have one. */
    url_hash: text().notNull(),
    role: text({ enum: ASSET_ROLES }).notNull(),
    /** The page's lead image, whose thumbnail is the item's. */
    lead: boolean().notNull().default(false),
    /** Until it is fetched, and if that fails, the copy of the item's last capture, if there is one. */
    source_id: uuid().references(() => sources.id),
    final_url: text(),
    declared_type: text(),
    etag: text(),
    last_modified: text(),
    error: jsonb().$type<Reason>(),
    /** Null while it waits. */
    fetched_at: time(),
    /** While it waits: the subject of the fetch step, which all the tenant's assets with this URL share. */
    fetch_id: uuid(),
    /** While it waits: an answer that another page got since then serves for this one too. */
    reuse_since: time(),
    /** Something follows from its bytes, such as a style sheet's fonts or an article's next page, and has yet to. */
    unread: boolean().notNull().default(false),
    /** Of a later page's main text, which tells a changed article from a changed advertisement. */
    text_hash: text(),
    created_at: timeNow(),
  },
  (table) => [
    index("assets_by_capture").on(table.capture_id),
    index("assets_by_item").on(table.item_id, table.capture_id),
    index("assets_by_source").on(table.source_id),
    index("assets_by_url").on(table.tenant_id, table.url_hash, table.fetched_at),
    index("assets_waiting").on(table.fetch_id).where(sql`fetch_id is not null`),
    index("assets_unread").on(table.source_id).where(sql`unread`),
    check("assets_role", isOneOf("role", ASSET_ROLES)),
    ...tenantPolicies(),
  ],
);
export type AssetRow = typeof assets.$inferSelect;
