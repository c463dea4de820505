import type { Context } from "../../shared/platform/context/context.ts";
import { wakeQueues } from "../../shared/platform/queue/record-steps.ts";
import { adoptStoredCopies, forgetLostFiles } from "../../shared/record/pipeline/lost-files.ts";

const SILENT_LEASES = 2;

export async function forgetDeadProcesses({ db, config }: Context): Promise<void> {
  await db.system((tx) =>
    tx.run(
      "delete from processes where id in (select id from processes where seen_at < now() - $1 * interval '1 ms' for update skip locked)",
      [SILENT_LEASES * config.services.leaseMs],
    ),
  );
}

/**
 * What waited only in the spool of a machine that is gone is fetched again, or reported if it was an upload. The files'
 * rows and steps are kept, parked, so a machine that does come back still stores them.
 */
export async function giveUpLostSpools(context: Context): Promise<void> {
  const { db, config, log, presence } = context;
  // After the whole cluster has been down, every machine first gets the same time to come back.
  const lost = await db.system((tx) =>
    tx.rows<{ tenant_id: string; host: string; ids: string[] }>(
      `select f.tenant_id, s.host, array_agg(f.id) as ids from spools s join spool_files f on f.spool_id = s.id
       where f.lost_at is null and greatest(s.seen_at, pg_postmaster_start_time(), (select started_at from processes where id = $2))
         < now() - $1 * interval '1 ms'
       group by 1, 2`,
      [Math.max(config.services.nodeTimeoutMs, config.services.leaseMs), presence.id],
    ),
  );
  for (const { tenant_id, host, ids } of lost) {
    await adoptStoredCopies(context, tenant_id, ids);
    await db.tenant(tenant_id, async (tx) => {
      await forgetLostFiles(tx, config, ids);
      await tx.run("update spool_files set lost_at = now() where id = any($1)", [ids]);
      await tx.run("update steps set state = 'parked', job_id = null, reason = $2 where subject_id = any($1)", [
        ids,
        JSON.stringify({
          code: "SPOOL_LOST",
          message: `The machine ${host} holds this file and has stopped answering.`,
        }),
      ]);
    });
    log.error({ host, files: ids.length }, "a machine is gone with files in its spool");
  }
}

/** A machine that was given up has answered again, so its files are stored after all. */
export async function resumeReturnedSpools({ db }: Context): Promise<void> {
  await db.system(async (tx) => {
    const steps = await tx.rows<{ queue: string }>(
      `with returned as (
         update spool_files f set lost_at = null from spools s where s.id = f.spool_id and s.seen_at > f.lost_at returning f.id)
       update steps set state = 'waiting', due_at = now(), reason = null
       where state = 'parked' and subject_id in (select id from returned) returning queue`,
    );
    await wakeQueues(tx, steps);
  });
}
