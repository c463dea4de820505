import { allTenantIds } from "../../access/tenants.ts";
import { LarderError, reasonOf } from "../../base/errors/larder-error.ts";
import type { Context } from "../../platform/context/context.ts";
import { inBatches } from "./batches.ts";
import { markBlobs } from "./mark-blobs.ts";
import { type GcPlan, type Planned, planGc } from "./plan.ts";
import { releaseDueItems } from "./release-items.ts";
import { releaseFreeSources, sourcesOfItems } from "./release-sources.ts";
import { removeMarked } from "./remove-blobs.ts";
import { addBlobs, addErrors, addItems, emptyReport, type GcReport, MAX_LISTED } from "./report.ts";
import { assertOwnStore, foreignStore, readOwnership } from "./store-owner.ts";
import { type SweepOptions, sweep } from "./sweep.ts";
import { warnOfExpiry } from "./warn-of-expiry.ts";

/** The most entries of each list that a plan holds in memory. A larger collection plans again. */
const PLAN_LIMIT = 50_000;
const BATCH = 200;

export interface GcOptions extends SweepOptions {
  dryRun?: boolean | undefined;
  planLimit?: number;
}

/** One collection. Any number may run at once, beside ingestion, and one that is cut off leaves nothing to repair. */
export async function collect(context: Context, options: GcOptions = {}): Promise<GcReport> {
  const { db, config } = context;
  const { tenantId, dryRun = false, signal, planLimit = PLAN_LIMIT } = options;
  const report = emptyReport(dryRun);
  const storeIsUp = await unlessStoreIsDown(report, async () => {
    if (!dryRun) await assertOwnStore(context);
    else if ((await readOwnership(context)) === "foreign") throw foreignStore();
  });
  for (const id of tenantId ? [tenantId] : await db.system(allTenantIds)) {
    const plan = (limit: number): Promise<GcPlan> =>
      db.tenant(id, (tx) => planGc(tx, config, limit), { snapshot: true });
    if (dryRun) addPlan(report, await plan(MAX_LISTED));
    else {
      await warnOfExpiry(db, id);
      for (let more = true; more; ) {
        const [next, before] = [await plan(planLimit), progressOf(report)];
        await executeGc({ context, tenantId: id, report, signal, storeIsUp }, next);
        const { items, sources, blobs } = next.totals;
        more = Math.max(items, sources, blobs) > planLimit && progressOf(report) > before;
      }
    }
  }
  if (storeIsUp) await unlessStoreIsDown(report, () => sweep(context, report, options));
  return report;
}

interface Execution {
  context: Context;
  tenantId: string;
  report: GcReport;
  signal: AbortSignal | undefined;
  /** If not, blobs are only marked, and go when it is back. */
  storeIsUp: boolean;
}

/** Items first, so that each is `expired` before its bytes go. Short transactions, so that no writer waits long. */
async function executeGc({ context, tenantId, report, signal, storeIsUp }: Execution, plan: GcPlan): Promise<void> {
  const { db, config } = context;
  const reasons = new Map(plan.blobs.map(({ id, reason }) => [id, reason]));
  const tried = new Set<string>();
  const remove = async (ids: string[]): Promise<void> => {
    signal?.throwIfAborted();
    for (const id of ids) tried.add(id);
    if (!storeIsUp) return;
    const { removed, errors } = await removeMarked(context, tenantId, ids);
    addBlobs(
      report,
      removed.map((blob) => ({ ...blob, reason: reasons.get(blob.id) ?? "released" })),
    );
    addErrors(report, errors);
  };
  const releaseSources = async (ids: string[]): Promise<void> => {
    for (const id of ids) tried.add(id);
    const { sources, blobIds } = await db.tenant(tenantId, (tx) => releaseFreeSources(tx, config, ids));
    report.sources_released += sources.length;
    await remove(blobIds);
  };
  const untried = (planned: Planned[]): Iterable<string[]> =>
    inBatches(
      planned.flatMap(({ id }) => (tried.has(id) ? [] : [id])),
      BATCH,
    );

  for (const ids of untried(plan.items)) {
    const { items, blobIds } = await db.tenant(tenantId, (tx) => releaseDueItems(tx, config, ids));
    addItems(report, items);
    await remove(blobIds);
    await releaseSources(await db.tenant(tenantId, (tx) => sourcesOfItems(tx, ids)));
  }
  for (const ids of untried(plan.sources)) await releaseSources(ids);
  for (const ids of untried(plan.blobs)) await remove(await db.tenant(tenantId, (tx) => markBlobs(tx, config, ids)));
}

function addPlan(report: GcReport, { items, blobs, totals }: GcPlan): void {
  report.items_released += totals.items;
  report.items_expired += totals.expired;
  report.sources_released += totals.sources;
  report.blobs_removed += totals.blobs;
  report.bytes_freed += totals.bytes;
  report.items = [...report.items, ...items].slice(0, MAX_LISTED);
  report.blobs = [...report.blobs, ...blobs.map(({ id: _, ...blob }) => blob)].slice(0, MAX_LISTED);
}

function progressOf(report: GcReport): number {
  return report.items_released + report.sources_released + report.blobs_removed;
}

/** A store that fails is reported and tried again later. It fails no request. */
async function unlessStoreIsDown(report: GcReport, work: () => Promise<void>): Promise<boolean> {
  try {
    await work();
    return true;
  } catch (error) {
    if (!(error instanceof LarderError) || !["STORE_UNAVAILABLE", "VERSIONS_REMAIN"].includes(error.code)) throw error;
    addErrors(report, [reasonOf(error)]);
    return false;
  }
}
