import { and, eq, lt } from "drizzle-orm";
import type { Context } from "../../shared/platform/context/context.ts";
import { runs } from "../../shared/platform/db/schema/runs.ts";
import { ago } from "../../shared/platform/db/sql.ts";
import { cancelSteps } from "../../shared/platform/queue/record-steps.ts";
import { failRun } from "../../shared/record/pipeline/end-runs.ts";
import { resetAbandonedRuns } from "../../shared/record/runs/abandoned-runs.ts";

/** Fails runs that a worker still holds without a heartbeat. One whose step is to be taken again only waits. */
export async function failSilentRuns({ db, config }: Context): Promise<void> {
  const { runTimeoutMs } = config.model;
  const isSilent = and(eq(runs.status, "running"), lt(runs.heartbeat_at, ago(runTimeoutMs)));
  const silent = await db.system(async (tx) => {
    await resetAbandonedRuns(tx, config.services.leaseMs);
    return tx.select({ id: runs.id, tenant_id: runs.tenant_id }).from(runs).where(isSilent);
  });
  const message = `The run had no heartbeat for ${runTimeoutMs / 1000} s (LARDER_RUN_TIMEOUT). Look in its worker's log, then retry.`;
  for (const { id, tenant_id } of silent) {
    await db.tenant(tenant_id, async (tx) => {
      if ((await tx.$count(runs, and(isSilent, eq(runs.id, id)))) === 0) return;
      await cancelSteps(tx, "interpret", [id]);
      await failRun(tx, config, id, { code: "RUN_TIMEOUT", message });
    });
  }
}
