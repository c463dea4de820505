import type { SQL } from "drizzle-orm";
import { and, eq, gt, isNotNull, not, or } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { given, givenRows } from "../../platform/db/bulk.ts";
import { backfill_entries, backfills } from "../../platform/db/schema/backfills.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { artifacts, runs } from "../../platform/db/schema/runs.ts";
import { anyOf, NOW, scalar, truthOf, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { lockSources, settleSources } from "../../record/pipeline/settle.ts";
import { invalidateSeenUpdates, setCurrentRuns, stopShowingRuns } from "../../record/pipeline/switch-runs.ts";
import { moveBackfill } from "./lifecycle.ts";

const BATCH = 500;

/**
 * Makes the completed runs current, all in one transaction, so readers see every change or none. A source keeps a
 * reinterpretation that someone asked for since: that is the newer decision, and the diff did not show it. A run
 * whose text was collected since is left out, even if the same bytes have arrived again.
 */
export async function promoteBackfill(tx: Tx, config: Config, id: string): Promise<boolean> {
  if (!(await moveBackfill(tx, id, ["completed"], "promoted"))) return false;
  await changeInBatches(tx, config, id, "opened", promoteEntries);
  await tx.update(backfills).set({ promoted_at: NOW }).where(eq(backfills.id, id));
  return true;
}

/** Restores the runs before, wherever this backfill's are still current. */
export async function rollBackBackfill(tx: Tx, config: Config, id: string): Promise<boolean> {
  if (!(await moveBackfill(tx, id, ["promoted"], "rolled_back"))) return false;
  await changeInBatches(tx, config, id, "promoted", rollBackEntries);
  await tx.update(backfills).set({ rolled_back_at: NOW }).where(eq(backfills.id, id));
  return true;
}

/** The entries of one backfill for these sources. */
function isEntryOf(id: string, sourceIds: string[]): SQL | undefined {
  return and(eq(backfill_entries.backfill_id, id), anyOf(backfill_entries.source_id, sourceIds));
}

async function promoteEntries(tx: Tx, id: string, sourceIds: string[]): Promise<void> {
  const { run_id, source_id } = backfill_entries;
  // These are subqueries, and not joins, so that each is one index lookup whatever the tables' statistics say.
  const status = scalar(tx.select({ status: runs.status }).from(runs).where(eq(runs.id, run_id)));
  const hasText = scalar(
    tx
      .select({ kept: truthOf(or(isNotNull(artifacts.inline), isNotNull(artifacts.blob_id))) })
      .from(artifacts)
      .where(and(eq(artifacts.run_id, run_id), eq(artifacts.name, "text"))),
  );
  const wasReinterpretedSince = scalar(
    tx
      .select({ later: truthOf(and(eq(runs.reason, "reinterpret"), gt(runs.id, run_id))) })
      .from(runs)
      .where(eq(runs.id, sources.current_run_id)),
  );
  const promoted = await tx
    .update(backfill_entries)
    .set({ state: "promoted", replaced_run_id: sources.current_run_id, replaced_error: sources.run_error })
    .from(sources)
    .where(
      and(
        isEntryOf(id, sourceIds),
        anyOf(sources.id, sourceIds),
        eq(sources.id, source_id),
        eq(status, "completed"),
        hasText,
        not(truthOf(wasReinterpretedSince)),
      ),
    )
    .returning({ id: source_id, current_run_id: run_id });
  await setCurrentRuns(
    tx,
    promoted.map((source) => ({ ...source, run_error: null })),
  );
}

async function rollBackEntries(tx: Tx, id: string, sourceIds: string[]): Promise<void> {
  const { run_id, replaced_run_id, replaced_error } = backfill_entries;
  const undone = await tx.update(backfill_entries).set({ state: "opened" }).where(isEntryOf(id, sourceIds)).returning();
  // A later backfill that replaced these runs must not bring them back when it is rolled back in turn.
  await tx
    .update(backfill_entries)
    .set({ replaced_run_id: given(replaced_run_id), replaced_error: given(replaced_error) })
    .from(givenRows(backfill_entries, undone))
    .where(
      and(
        eq(replaced_run_id, given(run_id)),
        anyOf(
          replaced_run_id,
          undone.map((entry) => entry.run_id),
        ),
      ),
    );

  const current = new Set(
    await valuesOf(tx.select({ id: sources.current_run_id }).from(sources).where(anyOf(sources.id, sourceIds))),
  );
  const restored = undone.filter((entry) => current.has(entry.run_id));
  await setCurrentRuns(
    tx,
    restored.map((entry) => ({
      id: entry.source_id,
      current_run_id: entry.replaced_run_id,
      run_error: entry.replaced_error,
    })),
  );
  const firstRunIds = restored.flatMap((entry) => (entry.replaced_run_id === null && entry.run_id) || []);
  if (firstRunIds.length > 0) await stopShowingRuns(tx, sourceIds, firstRunIds);
}

async function changeInBatches(
  tx: Tx,
  config: Config,
  id: string,
  state: "opened" | "promoted",
  change: (tx: Tx, id: string, sourceIds: string[]) => Promise<void>,
): Promise<void> {
  const all = await valuesOf(
    tx
      .select({ id: backfill_entries.source_id })
      .from(backfill_entries)
      .where(and(eq(backfill_entries.backfill_id, id), eq(backfill_entries.state, state)))
      .orderBy(backfill_entries.source_id),
  );
  for (let at = 0; at < all.length; at += BATCH) {
    const sourceIds = all.slice(at, at + BATCH);
    await lockSources(tx, sourceIds);
    await change(tx, id, sourceIds);
    await invalidateSeenUpdates(tx, sourceIds);
    await settleSources(tx, config, sourceIds);
  }
}
