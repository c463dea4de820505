import { gt, sql } from "drizzle-orm";
import type { Context } from "../../shared/platform/context/context.ts";
import { forgetDeadProcesses } from "../../shared/platform/context/dead-processes.ts";
import { tallies } from "../../shared/platform/db/schema/tenants.ts";
import { total, valuesOf } from "../../shared/platform/db/sql.ts";
import { trimThroughput } from "../../shared/platform/metrics/throughput-history.ts";
import { forgetEndedHolds } from "../../shared/platform/queue/lane-holds.ts";
import { resumeReturnedFiles } from "../../shared/platform/spool/lost-spools.ts";
import { placeAllEvents } from "../../shared/record/events/log.ts";
import { resumeOverQuota } from "../../shared/record/pipeline/resume-after-quota.ts";
import { compactTallies } from "../../shared/record/sources/usage.ts";
import { trimDeliveryLog } from "../../shared/record/webhooks/deliveries.ts";
import { giveUpLostSpools } from "./lost-machines.ts";
import { probeStore, reclaimSilentSteps, requeueLostJobs } from "./lost-work.ts";
import { failSilentRuns } from "./silent-runs.ts";

type Chores = Record<string, (context: Context) => Promise<unknown>>;

const RECOVERY: Chores = {
  "reclaim steps from dead workers": reclaimSilentSteps,
  "queue lost jobs again": requeueLostJobs,
};

const UPKEEP: Chores = {
  "fail silent runs": failSilentRuns,
  "probe the store": probeStore,
  "forget dead processes": forgetDeadProcesses,
  "give up lost spools": giveUpLostSpools,
  "resume spools that came back": ({ db }) => db.system(resumeReturnedFiles),
  "resume items that were over quota": resumeQuotas,
  "put events in order": placeAllEvents,
  "tidy up": ({ db }) =>
    db.system(async (tx) => {
      await compactTallies(tx);
      await trimThroughput(tx);
      await trimDeliveryLog(tx);
      await forgetEndedHolds(tx);
    }),
};

/** One pass over everything. */
export function reconcile(context: Context): Promise<void> {
  return doChores(context, { ...RECOVERY, ...UPKEEP });
}

/** Only the chores that recover work after a failure. They are cheap enough to run between passes. */
export function recoverWork(context: Context): Promise<void> {
  return doChores(context, RECOVERY);
}

/** A chore that fails holds up no other. */
async function doChores(context: Context, chores: Chores): Promise<void> {
  for (const [name, chore] of Object.entries(chores)) {
    await chore(context).catch((error) => context.log.warn({ err: error }, `could not ${name}`));
  }
}

async function resumeQuotas(context: Context): Promise<void> {
  const tenantIds = await context.db.system((tx) =>
    valuesOf(
      tx
        .select({ id: tallies.tenant_id })
        .from(tallies)
        .where(sql`starts_with(${tallies.name}, 'items:skipped:')`)
        .groupBy(tallies.tenant_id)
        .having(gt(total(tallies.amount), 0)),
    ),
  );
  for (const tenantId of tenantIds) await resumeOverQuota(context, tenantId);
}
