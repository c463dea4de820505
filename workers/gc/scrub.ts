import type { Context } from "../../shared/context/context.ts";
import { storedBlobs, verifyBlobs } from "../../shared/integrity/verify-blobs.ts";
import { assertOwnStore } from "../../shared/retention/store-owner.ts";

export interface ScrubReport {
  blobs: number;
  damaged: number;
  unreadable: number;
}

/** Rehashes the blobs that have gone unverified for too long, until its time is up. The next scrub does the rest. */
export async function scrub(context: Context, signal: AbortSignal): Promise<ScrubReport> {
  const { scrubAfterMs, scrubForMs } = context.config.retention;
  const began = Date.now();
  const report = { blobs: 0, damaged: 0, unreadable: 0 };
  await assertOwnStore(context);
  for (const tenantId of await context.db.system((tx) => tx.ids("select id from tenants order by random()"))) {
    for await (const blobs of storedBlobs(context, tenantId, new Date(began - scrubAfterMs))) {
      signal.throwIfAborted();
      const { damaged, unreadable } = await verifyBlobs(context, tenantId, blobs);
      report.blobs += blobs.length;
      report.damaged += damaged;
      report.unreadable += unreadable.length;
      if (Date.now() - began >= scrubForMs) return report;
    }
  }
  return report;
}
