import { sql } from "drizzle-orm";
import { check, doublePrecision, index, integer, jsonb, pgTable, text, uniqueIndex, uuid } from "drizzle-orm/pg-core";
import type { Reason } from "../../../base/errors/larder-error.ts";
import type { Evidence } from "../json/evidence.ts";
import type { RunConfig } from "../json/run-config.ts";
import type { Completeness } from "../vocabulary.ts";
import { RUN_REASONS, RUN_STATUSES } from "../vocabulary.ts";
import { blobs, sources } from "./blobs.ts";
import { bytes, count, id, isOneOf, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";
import { items } from "./items.ts";

export const runs = pgTable(
  "runs",
  {
    id: id(),
    tenant_id: tenantId(),
    source_id: uuid()
      .notNull()
      .references(() => sources.id),
    reason: text({ enum: RUN_REASONS }).notNull(),
    backfill_id: uuid(),
    /** The source's current run when this one was opened. */
    previous_run_id: uuid(),
    /** The first run that gave this result, when new bytes held the same text: nothing new to review. */
    repeats_run_id: uuid(),
    status: text({ enum: RUN_STATUSES }).notNull().default("pending"),
    interpretation_config: jsonb().$type<RunConfig>().notNull(),
    error: jsonb().$type<Reason>(),
    /** What it found for the document entity, with evidence by field. */
    fields: jsonb().$type<Record<string, unknown>>(),
    evidence: jsonb().$type<Record<string, Evidence>>(),
    /** Page spans, what was skipped, and the format's metadata. */
    details: jsonb().$type<Record<string, unknown>>(),
    text_hash: text(),
    confidence: doublePrecision(),
    unknown_field_count: integer(),
    extraction_completeness: text().$type<Completeness>(),
    input_tokens: integer(),
    output_tokens: integer(),
    cost: doublePrecision(),
    duration_ms: integer(),
    created_at: timeNow(),
    heartbeat_at: time(),
    finished_at: time(),
  },
  (table) => [
    index("runs_by_source").on(table.source_id),
    uniqueIndex("runs_one_active_per_source").on(table.source_id).where(sql`status in ('pending', 'running')`),
    index("runs_by_backfill").on(table.backfill_id, table.id).where(sql`backfill_id is not null`),
    check("runs_status", isOneOf("status", RUN_STATUSES)),
    check("runs_finished_when_ended", sql`(finished_at is not null) = (status in ('completed', 'failed'))`),
    ...tenantPolicies(),
  ],
);
export type RunRow = typeof runs.$inferSelect;

export const artifacts = pgTable(
  "artifacts",
  {
    id: id(),
    tenant_id: tenantId(),
    run_id: uuid().references(() => runs.id),
    item_id: uuid().references(() => items.id),
    name: text().notNull(),
    mime: text().notNull(),
    size: count().notNull(),
    /** One of these two holds the payload. Neither does once it has been released. */
    inline: bytes(),
    blob_id: uuid().references(() => blobs.id),
    created_at: timeNow(),
  },
  (table) => [
    uniqueIndex("artifacts_by_run").on(table.run_id, table.name).where(sql`run_id is not null`),
    uniqueIndex("artifacts_by_item").on(table.item_id, table.name).where(sql`item_id is not null`),
    index("artifacts_by_blob").on(table.blob_id).where(sql`blob_id is not null`),
    check("artifacts_one_owner", sql`num_nonnulls(run_id, item_id) = 1`),
    check("artifacts_one_payload", sql`num_nonnulls(inline, blob_id) <= 1`),
    ...tenantPolicies(),
  ],
);
export type ArtifactRow = typeof artifacts.$inferSelect;
