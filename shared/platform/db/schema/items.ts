import { sql } from "drizzle-orm";
import { boolean, check, index, integer, jsonb, pgTable, smallint, text, unique, uuid } from "drizzle-orm/pg-core";
import type { Reason } from "../../../base/errors/larder-error.ts";
import type { ItemOptions } from "../json/item-options.ts";
import { ASSET_MODES, ITEM_STAGES, ITEM_STATUSES } from "../vocabulary.ts";
import { sources } from "./blobs.ts";
import { id, isOneOf, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";
import { feeds } from "./feeds.ts";

/** An item's `document` entity has the item's own id. */
export const items = pgTable(
  "items",
  {
    id: id(),
    tenant_id: tenantId(),
    url: text(),
    /** SHA-256 of the URL's identity: a long URL would overflow an index entry. */
    url_hash: text(),
    /** The same, of the URL that its last fetch was redirected to. */
    final_url_hash: text(),
    original_filename: text(),
    feed_id: uuid().references(() => feeds.id, { onDelete: "set null" }),
    status: text({ enum: ITEM_STATUSES }).notNull().default("pending"),
    stage: text({ enum: ITEM_STAGES }).notNull(),
    stage_since: timeNow(),
    error: jsonb().$type<Reason>(),
    interpret: boolean().notNull().default(true),
    priority: smallint().notNull(),
    options: jsonb().$type<ItemOptions>().notNull().default({}),
    content_license: text(),
    /** The capture and run that readers see. Approval pins them. */
    capture_id: uuid(),
    run_id: uuid(),
    /** The newest capture that brought bytes, and the source to interpret for it (its rendering, if it has one). */
    latest_capture_id: uuid(),
    latest_source_id: uuid(),
    has_update: boolean().notNull().default(false),
    duplicate_of: uuid(),
    /** The snapshot of its document entity, kept here for lists. */
    fields: jsonb().$type<Record<string, unknown>>().notNull().default({}),
    /** Rises with each change that a reviewer could have been looking at. */
    version: integer().notNull().default(1),
    review_note: text(),
    reviewed_at: time(),
    expires_at: time(),
    legal_hold: boolean().notNull().default(false),
    deleted_at: time(),
    /** Since then the item keeps no bytes alive. */
    released_at: time(),
    created_at: timeNow(),
  },
  (table) => [
    unique("items_by_url").on(table.tenant_id, table.url_hash),
    index("items_by_status").on(table.tenant_id, table.status, table.id),
    index("items_by_tenant").on(table.tenant_id, table.id),
    index("items_unfinished").on(table.tenant_id, table.stage, table.id).where(sql`stage <> 'ready'`),
    index("items_with_update").on(table.tenant_id, table.id).where(sql`has_update`),
    index("items_restorable").on(table.tenant_id, table.id).where(sql`deleted_at is not null and released_at is null`),
    index("items_published").on(table.tenant_id, table.reviewed_at, table.id).where(sql`status = 'published'`),
    index("items_by_publication").on(
      table.tenant_id,
      sql`(left(coalesce(fields ->> 'published_at', ''), 24) collate "C")`,
      table.id,
    ),
    index("items_by_feed").on(table.feed_id, table.id).where(sql`feed_id is not null`),
    index("items_by_source").on(table.latest_source_id).where(sql`latest_source_id is not null`),
    index("items_by_final_url").on(table.final_url_hash).where(sql`final_url_hash is not null`),
    index("items_expiring").on(table.expires_at).where(sql`expires_at is not null and released_at is null`),
    check("items_status", isOneOf("status", ITEM_STATUSES)),
    check("items_stage", isOneOf("stage", ITEM_STAGES)),
    check("items_error_when_stopped", sql`(error is not null) = (stage in ('skipped', 'failed'))`),
    ...tenantPolicies(),
  ],
);
export type ItemRow = typeof items.$inferSelect;

export const captures = pgTable(
  "captures",
  {
    id: id(),
    tenant_id: tenantId(),
    item_id: uuid()
      .notNull()
      .references(() => items.id),
    /** Null when the fetch brought nothing to keep. */
    source_id: uuid().references(() => sources.id),
    /** The DOM as a browser rendered it; its thumbnail is the screenshot. */
    rendered_source_id: uuid().references(() => sources.id),
    final_url: text(),
    fetch_status: smallint(),
    fetch_error: text(),
    declared_type: text(),
    etag: text(),
    last_modified: text(),
    robots_allowed: boolean(),
    fetched_at: timeNow(),
    /** Which of its assets to keep. Null when nothing is to be fetched for it, as for an upload or a WARC's record. */
    assets: text({ enum: ASSET_MODES }),
    assets_listed_at: time(),
  },
  (table) => [
    index("captures_by_item").on(table.item_id),
    index("captures_by_source").on(table.source_id),
    index("captures_by_rendering").on(table.rendered_source_id).where(sql`rendered_source_id is not null`),
    ...tenantPolicies(),
  ],
);
export type CaptureRow = typeof captures.$inferSelect;
