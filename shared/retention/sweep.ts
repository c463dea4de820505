import type { Context } from "../context/context.ts";
import { reasonOf } from "../errors/larder-error.ts";
import { sweepSpool } from "../spool/leftovers.ts";
import { listObjects, ownPrefixes } from "./listed-objects.ts";
import { addBlobs, addErrors, type GcReport } from "./report.ts";
import { hasGuests } from "./store-owner.ts";
import { findExpendable, removeStray } from "./strays.ts";

export interface SweepOptions {
  /** Unset: every tenant, and what belongs to none. */
  tenantId?: string | undefined;
  /** Also removes what this database does not know, and what may therefore be an only copy. */
  removeUnknown?: boolean | undefined;
  signal?: AbortSignal;
}

const HOPELESS_FAILURES = 20;

const SHARED_STORE = {
  code: "SHARED_STORE",
  message:
    "Another database has put bytes in this blob store, so objects that this one does not know were left alone. " +
    "Give it a store of its own, then run `larder gc --adopt-store` here.",
};

/** Clears away what crashes leave behind and no row tells of: stray objects, half-written ones, and spool files. */
export async function sweep(context: Context, report: GcReport, options: SweepOptions): Promise<void> {
  const { store, config } = context;
  const { tenantId, removeUnknown = false, signal } = options;
  const before = new Date(Date.now() - config.retention.orphanGraceMs);
  if (tenantId === undefined) {
    const { swept, unknown } = await sweepSpool(context, { dryRun: report.dry_run, removeUnknown });
    report.spool_files_swept += swept;
    report.unknown_spool_files += unknown;
  }
  if (await hasGuests(context)) return addErrors(report, [SHARED_STORE]);

  let failures = 0;
  for await (const objects of listObjects(context, ownPrefixes(tenantId))) {
    signal?.throwIfAborted();
    const strays = objects.filter(({ known }) => !known);
    const expendable = await findExpendable(context, strays);
    for (const object of strays) {
      const reason = expendable.has(object) ? "stray" : "unknown";
      if (reason === "unknown" && !(removeUnknown && object.modifiedAt <= before)) {
        report.unknown_objects++;
        report.unknown_bytes += object.size;
        continue;
      }
      try {
        if (report.dry_run || (await removeStray(context, object))) {
          addBlobs(report, [{ ...object.address, size: object.size, reason }]);
        }
        failures = 0;
      } catch (error) {
        if (++failures === HOPELESS_FAILURES) throw error;
        addErrors(report, [reasonOf(error)]);
      }
    }
  }
  // Under the tenants' prefixes only: a half-written object elsewhere in raw/ or text/ is not Larder's.
  const tenantIds = tenantId ? [tenantId] : await context.db.system((tx) => tx.ids("select id from tenants"));
  for (const prefix of tenantIds.flatMap((id) => ownPrefixes(id))) {
    report.writes_aborted += await store.abortStaleWrites(prefix, before, report.dry_run);
  }
}
