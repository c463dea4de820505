import type { Context } from "../../shared/platform/context/context.ts";
import { cancelSteps } from "../../shared/platform/queue/record-steps.ts";
import { failRun } from "../../shared/record/pipeline/end-runs.ts";

const SILENT = "status = 'running' and heartbeat_at < now() - $1 * interval '1 ms'";

/** Fails runs that a worker still holds without a heartbeat. One whose step is to be taken again only waits. */
export async function failSilentRuns({ db, config }: Context): Promise<void> {
  const { runTimeoutMs } = config.model;
  const silent = await db.system(async (tx) => {
    // Otherwise a night with every process stopped would fail the runs that the morning could simply resume.
    await tx.run(
      `update runs set status = 'pending' where id in (
         select r.id from runs r join steps s on s.subject_id = r.id and s.kind = 'interpret'
         where r.status = 'running' and (s.state <> 'running' or s.seen_at < now() - $1 * interval '1 ms')
         for no key update of r skip locked)`,
      [config.services.leaseMs],
    );
    return tx.rows<{ id: string; tenant_id: string }>(`select id, tenant_id from runs where ${SILENT}`, [runTimeoutMs]);
  });
  const message = `The run had no heartbeat for ${runTimeoutMs / 1000} s (LARDER_RUN_TIMEOUT). Look in its worker's log, then retry.`;
  for (const { id, tenant_id } of silent) {
    await db.tenant(tenant_id, async (tx) => {
      if (!(await tx.run(`select from runs where ${SILENT} and id = $2`, [runTimeoutMs, id]))) return;
      await cancelSteps(tx, "interpret", [id]);
      await failRun(tx, config, id, { code: "RUN_TIMEOUT", message });
    });
  }
}
