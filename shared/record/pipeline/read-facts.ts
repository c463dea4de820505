// Loads what `nextState` decides on.

import { eq, inArray, isNotNull, isNull, ne, or, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { assets } from "../../platform/db/schema/assets.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import { blobs, sources } from "../../platform/db/schema/blobs.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, coalesce, columnOfRow, hasRowByIndex, scalar, subquery, truthOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { INTERPRETED_SOURCE_ID } from "../captures/capture-view.ts";
import { RUN_FOUND_FILES, RUN_IS_ACTIVE } from "../runs/run-view.ts";
import type { ItemFacts, SourceFacts } from "./next-state.ts";

/** A run that repeats an earlier one's result counts as that one. */
const RESULT_ID = coalesce(runs.repeats_run_id, runs.id);

const SAME_TEXT_AS = sql<string[] | null>`${runs.details} -> 'same_text_as'`;

export function readSourceFacts(tx: Tx, ids: string[]): Promise<SourceFacts[]> {
  const current = runById(sources.current_run_id);
  const hasNoRun = isNull(sources.current_run_id);
  return tx
    .select({
      id: sources.id,
      mime: sources.mime,
      raw_store_mode: sources.raw_store_mode,
      scan_status: sources.scan_status,
      current_run_id: sources.current_run_id,
      run_error: sources.run_error,
      deletion_reason: sources.deletion_reason,
      thumbnail_status: sources.thumbnail_status,
      previewed: truthOf(isNotNull(sources.preview)),
      is_attached: hasRowByIndex(attachments, eq(attachments.source_id, sources.id)),
      unread_asset: hasRowByIndex(assets, eq(assets.source_id, sources.id), assets.unread),
      may_have_assets: sql<boolean>`${current.metadata} -> 'has_assets' is distinct from 'false'`,
      leads_on: truthOf(
        sql`${current.metadata} ?| '{next_page,document_urls}' or not ${current.metadata} ? 'has_assets'`,
      ),
      is_partial: truthOf(ne(current.completeness, "complete")),
      blob_status: columnOfRow(blobs.status, sources.blob_id),
      interpreting: hasRowByIndex(
        runs,
        eq(runs.source_id, sources.id),
        RUN_IS_ACTIVE,
        or(ne(runs.reason, "backfill"), hasNoRun),
      ),
      result_id: current.result_id,
      text_hash: current.text_hash,
      same_text_as: current.same_text_as,
      has_files: truthOf(current.has_files),
      first_reading: truthOf(inArray(current.reason, ["capture", "fallback"])),
    })
    .from(sources)
    .leftJoinLateral(current, sql`true`)
    .where(anyOf(sources.id, ids));
}

export async function readItemFacts(tx: Tx, ids: string[]): Promise<ItemFacts[]> {
  if (ids.length === 0) return [];
  const shown = runById(items.run_id);
  return tx
    .select({
      id: items.id,
      url: items.url,
      original_filename: items.original_filename,
      status: items.status,
      stage: items.stage,
      error: items.error,
      interpret: items.interpret,
      priority: items.priority,
      options: items.options,
      version: items.version,
      capture_id: items.capture_id,
      run_id: items.run_id,
      latest_capture_id: items.latest_capture_id,
      latest_source_id: items.latest_source_id,
      has_update: items.has_update,
      hidden: truthOf(isNotNull(items.deleted_at)),
      shown_source_id: scalar(
        tx.select({ id: INTERPRETED_SOURCE_ID }).from(captures).where(eq(captures.id, items.capture_id)),
      ),
      shown_result_id: shown.result_id,
      shown_text_hash: shown.text_hash,
      shown_same_text_as: shown.same_text_as,
      shown_has_files: truthOf(shown.has_files),
    })
    .from(items)
    .leftJoinLateral(shown, sql`true`)
    .where(anyOf(items.id, ids))
    .orderBy(items.id);
}

/** The limit keeps this a look-up by index, whatever the statistics of a fast-growing table say. */
function runById(id: PgColumn) {
  return subquery
    .select({
      result_id: RESULT_ID.as("result_id"),
      text_hash: runs.text_hash,
      same_text_as: SAME_TEXT_AS.as("same_text_as"),
      reason: runs.reason,
      has_files: RUN_FOUND_FILES.as("has_files"),
      completeness: runs.extraction_completeness,
      metadata: sql`${runs.details} -> 'metadata'`.as("run_metadata"),
    })
    .from(runs)
    .where(eq(runs.id, id))
    .limit(1)
    .as("run");
}
