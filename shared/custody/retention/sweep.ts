import { allTenantIds } from "../../access/tenants.ts";
import type { Reason } from "../../base/errors/larder-error.ts";
import { reasonOf } from "../../base/errors/larder-error.ts";
import { wasAbsentAtAny } from "../../platform/context/absences.ts";
import type { Context } from "../../platform/context/context.ts";
import { sweepSpool } from "../../platform/spool/leftovers.ts";
import { type ListedObject, listObjects, ownPrefixes } from "./listed-objects.ts";
import { addBlobs, addErrors, type GcReport } from "./report.ts";
import { hasGuests } from "./store-owner.ts";
import { findExpendable, hasBlobRow, removeStray } from "./strays.ts";

export interface SweepOptions {
  /** Unset: every tenant, and what belongs to none. */
  tenantId?: string | undefined;
  /** Also removes what this database does not know, and what may therefore be an only copy. */
  removeUnknown?: boolean | undefined;
  signal?: AbortSignal;
}

const HOPELESS_FAILURES = 20;
/** A row is committed before its object is written, so crashes leave few objects without one. */
const PLAUSIBLE_ORPHANS = 1000;

const SHARED_STORE: Reason = {
  code: "SHARED_STORE",
  message:
    "Another database has put bytes in this blob store, so objects that this one does not know were left alone. " +
    "Give it a store of its own, then run `larder gc --adopt-store` here.",
};

/** Removes what crashes leave behind with no row: stray objects, half-written ones, and spool files. */
export async function sweep(context: Context, report: GcReport, options: SweepOptions): Promise<void> {
  const { store, config } = context;
  const { tenantId, removeUnknown = false } = options;
  const before = new Date(Date.now() - config.retention.orphanGraceMs);
  if (tenantId === undefined) {
    const { swept, unknown } = await sweepSpool(context, { dryRun: report.dry_run, removeUnknown });
    report.spool_files_swept += swept;
    report.unknown_spool_files += unknown;
  }
  if (await hasGuests(context)) return addErrors(report, [SHARED_STORE]);

  await sweepObjects(context, report, options, before);
  // Under the tenants' prefixes only: a half-written object elsewhere in raw/ or text/ is not Larder's.
  const tenantIds = tenantId ? [tenantId] : await context.db.system(allTenantIds);
  for (const prefix of tenantIds.flatMap((id) => ownPrefixes(id))) {
    report.writes_aborted += await store.abortStaleWrites(prefix, before, report.dry_run);
  }
}

/**
 * An object with no row goes after the grace period, unless the database seems to have lost rows. That shows only once
 * all are listed: one was written while the database was absent, or there are too many.
 */
async function sweepObjects(context: Context, report: GcReport, options: SweepOptions, before: Date): Promise<void> {
  const remove = remover(context, report);
  const keep = ({ size }: ListedObject): void => {
    report.unknown_objects++;
    report.unknown_bytes += size;
  };
  const orphans: ListedObject[] = [];
  let lostRows = false;
  for await (const objects of listObjects(context, ownPrefixes(options.tenantId))) {
    options.signal?.throwIfAborted();
    const strays = objects.filter(({ known }) => !known);
    const expendable = await findExpendable(context, strays);
    for (const object of strays) {
      if (expendable.has(object)) await remove(object, "stray");
      else if (options.removeUnknown && object.modifiedAt <= before) await remove(object, "unknown");
      else orphans.push(object);
    }
    if (orphans.length === 0) continue;
    const times = orphans.map(({ modifiedAt }) => modifiedAt);
    lostRows ||= times.length > PLAUSIBLE_ORPHANS || (await context.db.system((tx) => wasAbsentAtAny(tx, times)));
    if (lostRows) orphans.splice(0).forEach(keep);
  }
  for (const object of orphans) {
    if (object.modifiedAt > before) continue;
    // The same bytes have a row, but are not whole under that row's key.
    if (await hasBlobRow(context, object)) keep(object);
    else await remove(object, "stray");
  }
}

function remover(context: Context, report: GcReport): (object: ListedObject, reason: string) => Promise<void> {
  let failures = 0;
  return async (object, reason) => {
    try {
      if (report.dry_run || (await removeStray(context, object))) {
        addBlobs(report, [{ ...object.address, size: object.size, reason }]);
      }
      failures = 0;
    } catch (error) {
      if (++failures === HOPELESS_FAILURES) throw error;
      addErrors(report, [reasonOf(error)]);
    }
  };
}
