import { and, inArray } from "drizzle-orm";
import type { Reason } from "../../base/errors/larder-error.ts";
import { updateRows } from "../../platform/db/bulk.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, NOW, noneOf, plus } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { RUN_IS_ACTIVE } from "../runs/run-view.ts";
import { countRuns, utcMonth } from "../sources/quotas.ts";
import { refreshFields } from "./apply-states.ts";

// The changes that a backfill makes to runs, sources and items. The caller has locked the sources, and settles them after.

export type CurrentRun = Pick<SourceRow, "id" | "current_run_id" | "run_error">;

export function setCurrentRuns(tx: Tx, changes: CurrentRun[]): Promise<void> {
  return updateRows(tx, sources, changes);
}

/** Fails those of the runs that are still open, and gives their quota back. Returns their ids. */
export async function abortRuns(tx: Tx, ids: string[], error: Reason): Promise<string[]> {
  const aborted = await tx
    .update(runs)
    .set({ status: "failed", error, finished_at: NOW })
    .where(and(anyOf(runs.id, ids), RUN_IS_ACTIVE))
    .returning({ id: runs.id, created_at: runs.created_at });
  await countRuns(tx, -aborted.filter((run) => run.created_at.startsWith(utcMonth())).length);
  return aborted.map((run) => run.id);
}

/** Takes these runs from the items that show them and are not pinned. Settling only replaces a run, and never removes one. */
export async function stopShowingRuns(tx: Tx, sourceIds: string[], runIds: string[]): Promise<void> {
  const emptied = await tx
    .update(items)
    .set({ run_id: null, version: plus(items.version, 1) })
    .where(
      and(
        anyOf(items.latest_source_id, sourceIds),
        anyOf(items.run_id, runIds),
        noneOf(items.status, ["approved", "published"]),
      ),
    )
    .returning({ itemId: items.id, runId: items.run_id, captureId: items.capture_id });
  await refreshFields(tx, emptied);
}

/** Raises the version of items whose update is now another run, so that a reviewer who saw the old one cannot approve it. */
export async function invalidateSeenUpdates(tx: Tx, sourceIds: string[]): Promise<void> {
  const withUpdate = tx
    .select({ id: items.id })
    .from(items)
    .where(and(anyOf(items.latest_source_id, sourceIds), items.has_update))
    .orderBy(items.id)
    .for("no key update");
  await tx
    .update(items)
    .set({ version: plus(items.version, 1) })
    .where(inArray(items.id, withUpdate));
}
