import type { Context } from "../../shared/platform/context/context.ts";
import { findLostFiles, markFilesLost } from "../../shared/platform/spool/lost-spools.ts";
import { adoptStoredCopies, forgetLostFiles } from "../../shared/record/pipeline/lost-files.ts";

/** What was only in the spool of a machine that is gone is fetched again, or reported if it was an upload. */
export async function giveUpLostSpools(context: Context): Promise<void> {
  const { db, config, log, presence } = context;
  const timeoutMs = Math.max(config.services.nodeTimeoutMs, config.services.leaseMs);
  for (const { tenant_id, host, ids } of await db.system((tx) => findLostFiles(tx, timeoutMs, presence.id))) {
    await adoptStoredCopies(context, tenant_id, ids);
    await db.tenant(tenant_id, async (tx) => {
      await forgetLostFiles(tx, config, ids);
      await markFilesLost(tx, ids, host);
    });
    log.error({ host, files: ids.length }, "a machine is gone with files in its spool");
  }
}
