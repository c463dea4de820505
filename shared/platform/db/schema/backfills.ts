import { sql } from "drizzle-orm";
import { check, index, integer, jsonb, pgTable, primaryKey, text, uuid } from "drizzle-orm/pg-core";
import type { Reason } from "../../../base/errors/larder-error.ts";
import type { BackfillFilter } from "../json/backfill-filter.ts";
import type { RunConfig } from "../json/run-config.ts";
import { BACKFILL_STATUSES, ENTRY_STATES } from "../vocabulary.ts";
import { sources } from "./blobs.ts";
import { id, isOneOf, tenantId, tenantPolicies, time, timeNow } from "./columns.ts";
import { runs } from "./runs.ts";

export const backfills = pgTable(
  "backfills",
  {
    id: id(),
    tenant_id: tenantId(),
    status: text({ enum: BACKFILL_STATUSES }).notNull().default("running"),
    filter: jsonb().$type<BackfillFilter>().notNull(),
    /** Resolved once, so that a prompt saved meanwhile does not change the rest of the backfill. */
    interpretation_config: jsonb().$type<RunConfig>().notNull(),
    sample: integer(),
    waiting: jsonb().$type<Reason>(),
    created_at: timeNow(),
    finished_at: time(),
    promoted_at: time(),
    rolled_back_at: time(),
  },
  (table) => [
    index("backfills_by_tenant").on(table.tenant_id, table.id),
    check("backfills_status", isOneOf("status", BACKFILL_STATUSES)),
    ...tenantPolicies(),
  ],
);
export type BackfillRow = typeof backfills.$inferSelect;

/** The sources that matched when the backfill was made. */
export const backfill_entries = pgTable(
  "backfill_entries",
  {
    tenant_id: tenantId(),
    backfill_id: uuid()
      .notNull()
      .references(() => backfills.id),
    source_id: uuid()
      .notNull()
      .references(() => sources.id),
    state: text({ enum: ENTRY_STATES }).notNull(),
    /** Why it was skipped. */
    reason: jsonb().$type<Reason>(),
    run_id: uuid().references(() => runs.id),
    /** What the source had when this run was promoted, for a rollback to restore. */
    replaced_run_id: uuid().references(() => runs.id),
    replaced_error: jsonb().$type<Reason>(),
  },
  (table) => [
    primaryKey({ columns: [table.backfill_id, table.source_id] }),
    index("backfill_entries_waiting").on(table.backfill_id, table.source_id).where(sql`state = 'waiting'`),
    index("backfill_entries_by_replaced_run").on(table.replaced_run_id).where(sql`replaced_run_id is not null`),
    check("backfill_entries_state", isOneOf("state", ENTRY_STATES)),
    check("backfill_entries_run_when_opened", sql`(run_id is not null) = (state in ('opened', 'promoted'))`),
    ...tenantPolicies(),
  ],
);
