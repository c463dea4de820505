import { messageOf } from "../../shared/base/errors/larder-error.ts";
import { trimThroughput } from "../../shared/operations/throughput.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { placeAllEvents } from "../../shared/record/events/log.ts";
import { resumeOverQuota } from "../../shared/record/pipeline/resume-after-quota.ts";
import { compactTallies } from "../../shared/record/sources/usage.ts";
import { trimDeliveryLog } from "../../shared/record/webhooks/deliveries.ts";
import { forgetDeadProcesses, giveUpLostSpools, resumeReturnedSpools } from "./lost-machines.ts";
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
  "resume spools that came back": resumeReturnedSpools,
  "resume items that were over quota": resumeQuotas,
  "put events in order": placeAllEvents,
  "tidy up": ({ db }) =>
    db.system(async (tx) => {
      await compactTallies(tx);
      await trimThroughput(tx);
      await trimDeliveryLog(tx);
      await tx.run(
        "delete from lane_holds where (kind, lane) in (select kind, lane from lane_holds where until < now() for update skip locked)",
      );
    }),
};

/** One pass over everything. */
export function reconcile(context: Context): Promise<void> {
  return doChores(context, { ...RECOVERY, ...UPKEEP });
}

/** Only what keeps work waiting after a failure. It is cheap enough to run between passes. */
export function recoverWork(context: Context): Promise<void> {
  return doChores(context, RECOVERY);
}

/** A chore that fails holds up no other. */
async function doChores(context: Context, chores: Chores): Promise<void> {
  for (const [name, chore] of Object.entries(chores)) {
    await chore(context).catch((error) => context.log.warn({ error: messageOf(error) }, `could not ${name}`));
  }
}

async function resumeQuotas(context: Context): Promise<void> {
  const tenantIds = await context.db.system((tx) =>
    tx.ids(
      "select tenant_id as id from tallies where starts_with(name, 'items:skipped:') group by 1 having sum(amount) > 0",
    ),
  );
  for (const tenantId of tenantIds) await resumeOverQuota(context, tenantId);
}
