import { eq, getTableColumns, isNotNull, or, sql } from "drizzle-orm";
import { findBlobs } from "../../shared/platform/blobs/read.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { ItemOptions } from "../../shared/platform/db/json/item-options.ts";
import type { BlobRow, SourceRow } from "../../shared/platform/db/schema/blobs.ts";
import { sources } from "../../shared/platform/db/schema/blobs.ts";
import { captures, items } from "../../shared/platform/db/schema/items.ts";
import type { RunRow } from "../../shared/platform/db/schema/runs.ts";
import { anyOf, columnOfRow, truthOf } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { asTenantOf, type Step } from "../../shared/platform/queue/step.ts";
import { markRunning } from "../../shared/record/runs/run-progress.ts";
import { FIRST_ITEM_ID, nameInLog } from "./run-log.ts";

export interface StartedRun {
  step: Step;
  /** Undefined if the run has ended meanwhile. */
  run: RunRow | undefined;
  source: SourceRow & {
    item_id: string | null;
    url: string | null;
    filename: string | null;
    options: ItemOptions | null;
    replaces_result: boolean;
  };
  blob: BlobRow | undefined;
}

/** Marks a job's runs as running, and loads what they need in one go. */
export function startRuns(context: Context, steps: Step[]): Promise<StartedRun[]> {
  return asTenantOf(
    context,
    steps[0] as Step,
    async (tx) => {
      const runs = await markRunning(
        tx,
        steps.map((step) => step.subject_id),
      );
      const found = await readSources(
        tx,
        runs.map((run) => run.source_id),
      );
      const blobs = await findBlobs(
        tx,
        found.map((source) => source.blob_id),
      );
      return steps.map((step) => {
        const run = runs.find(({ id }) => id === step.subject_id);
        const source = found.find(({ id }) => id === run?.source_id) as StartedRun["source"];
        if (run) nameInLog(step, source.id, source.item_id);
        return { step, run, source, blob: blobs.get(source?.blob_id) };
      });
    },
    { lossy: true },
  );
}

function readSources(tx: Tx, ids: string[]): Promise<StartedRun["source"][]> {
  const first = tx
    .select({
      url: captures.final_url,
      filename: columnOfRow(items.original_filename, captures.item_id).as("filename"),
      options: columnOfRow(items.options, captures.item_id).as("item_options"),
    })
    .from(captures)
    .where(or(eq(captures.source_id, sources.id), eq(captures.rendered_source_id, sources.id)))
    .orderBy(captures.fetched_at)
    .limit(1)
    .as("first");
  const hasResult = tx
    .select({ any: sql`bool_or(${isNotNull(items.run_id)})` })
    .from(items)
    .where(eq(items.latest_source_id, sources.id));
  return tx
    .select({
      ...getTableColumns(sources),
      url: first.url,
      filename: first.filename,
      options: first.options,
      item_id: FIRST_ITEM_ID,
      replaces_result: truthOf(hasResult),
    })
    .from(sources)
    .leftJoinLateral(first, sql`true`)
    .where(anyOf(sources.id, ids));
}
