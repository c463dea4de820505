import { sql } from "drizzle-orm";
import { check, index, integer, jsonb, pgTable, primaryKey, text, unique, uuid } from "drizzle-orm/pg-core";
import type { Reason } from "../../../base/errors/larder-error.ts";
import type { SourcePreview } from "../json/source-preview.ts";
import { BLOB_KINDS, BLOB_STATUSES, RAW_STORE_MODES } from "../vocabulary.ts";
import { count, id, isOneOf, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";

/** A blob's row is its lock. Whatever needs a blob has a restricting foreign key to it. */
export const blobs = pgTable(
  "blobs",
  {
    id: id(),
    tenant_id: tenantId(),
    kind: text({ enum: BLOB_KINDS }).notNull(),
    hash: text().notNull(),
    size: count().notNull(),
    mime: text().notNull(),
    /** The key's ending, fixed here so that a later change to the table of types moves no object. */
    extension: text().notNull(),
    status: text({ enum: BLOB_STATUSES }).notNull().default("pending"),
    /**
     * Part of the key once it is above 0. It rises when a writer takes the row back from the collector, which voids any
     * put begun before, and moves the bytes out of reach of any delete that is still on its way.
     */
    generation: integer().notNull().default(0),
    /** A writer is about to refer to it: not to be collected before then. */
    held_until: time(),
    integrity: text({ enum: ["valid", "corrupted", "missing"] }),
    verified_at: time(),
    written_at: timeNow(),
  },
  (table) => [
    unique("blobs_by_content").on(table.tenant_id, table.kind, table.hash),
    index("blobs_unsettled").on(table.status).where(sql`status <> 'uploaded'`),
    check("blobs_kind", isOneOf("kind", BLOB_KINDS)),
    check("blobs_status", isOneOf("status", BLOB_STATUSES)),
    ...tenantPolicies(),
  ],
);
export type BlobRow = typeof blobs.$inferSelect;

/** A delete that failed may yet be carried out, so these bytes are never again stored under this generation or below. */
export const retired_keys = pgTable(
  "retired_keys",
  {
    tenant_id: tenantId(),
    kind: text({ enum: BLOB_KINDS }).notNull(),
    hash: text().notNull(),
    generation: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.tenant_id, table.kind, table.hash] }), ...tenantPolicies()],
);

export const sources = pgTable(
  "sources",
  {
    id: id(),
    tenant_id: tenantId(),
    content_hash: text().notNull(),
    mime: text().notNull(),
    /** The first Content-Type seen with these bytes, for its charset. */
    declared_type: text(),
    /** Of the whole body, whatever was kept of it. */
    byte_size: count().notNull(),
    raw_store_mode: text({ enum: RAW_STORE_MODES }).notNull(),
    oversize_bytes: count(),
    /** The original, or its sample. */
    blob_id: uuid().references(() => blobs.id),
    thumbnail_blob_id: uuid().references(() => blobs.id),
    thumbnail_status: text({ enum: ["pending", "done", "failed"] }),
    /** For an original that is not kept whole: what was read from it before it was let go, or why nothing can be. */
    preview: jsonb().$type<SourcePreview>(),
    scan_status: text({ enum: ["pending", "clean", "infected", "released"] }),
    /** The scanner's name for what it found. */
    scan_signature: text(),
    current_run_id: uuid(),
    /** Why there is no current run. While it is set, no run is opened unasked. */
    run_error: jsonb().$type<Reason>(),
    first_seen_at: timeNow(),
    storage_deleted_at: time(),
    deletion_reason: text(),
  },
  (table) => [
    unique("sources_by_content").on(table.tenant_id, table.content_hash),
    index("sources_by_blob").on(table.blob_id),
    index("sources_by_thumbnail").on(table.thumbnail_blob_id).where(sql`thumbnail_blob_id is not null`),
    check("sources_mode", isOneOf("raw_store_mode", RAW_STORE_MODES)),
    check(
      "sources_blob_while_kept",
      sql`(blob_id is null) = (storage_deleted_at is not null or raw_store_mode = 'none')`,
    ),
    check("sources_deletion_has_reason", sql`(storage_deleted_at is null) = (deletion_reason is null)`),
    ...tenantPolicies(),
  ],
);
export type SourceRow = typeof sources.$inferSelect;

/** A whole body on one machine's disk. Each has a store-raw or upload-retry step, which alone removes it. */
export const spool_files = pgTable(
  "spool_files",
  {
    id: id(),
    tenant_id: tenantId(),
    spool_id: text().notNull(),
    /** The process that wrote it, which is part of the file's name. */
    writer_id: uuid().notNull(),
    size: count().notNull(),
    source_id: uuid()
      .notNull()
      .references(() => sources.id),
    blob_id: uuid().references(() => blobs.id, { onDelete: "set null" }),
    /** Its machine has been given up for lost. */
    lost_at: time(),
    created_at: timeNow(),
  },
  (table) => [
    index("spool_files_by_blob").on(table.blob_id),
    index("spool_files_by_source").on(table.source_id),
    ...tenantPolicies(),
  ],
);
export type SpoolFileRow = typeof spool_files.$inferSelect;
