import { and, eq, ne } from "drizzle-orm";
import { allTenantIds } from "../../shared/access/tenants.ts";
import { hasThumbnail } from "../../shared/base/mime/types.ts";
import { storedBlobs, verifyBlobs } from "../../shared/custody/integrity/verify-blobs.ts";
import { assertOwnStore } from "../../shared/custody/retention/store-owner.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import { blobs, sources } from "../../shared/platform/db/schema/blobs.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { PRIORITY } from "../../shared/platform/queue/catalogue.ts";
import { recordSteps } from "../../shared/platform/queue/record-steps.ts";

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
  for (const tenantId of await context.db.system((tx) => allTenantIds(tx, "random"))) {
    for await (const blobs of storedBlobs(context, tenantId, new Date(began - scrubAfterMs))) {
      signal.throwIfAborted();
      const { damaged, unreadable } = await verifyBlobs(context, tenantId, blobs);
      report.blobs += blobs.length;
      report.damaged += damaged;
      report.unreadable += unreadable.length;
      if (Date.now() - began >= scrubForMs) break;
    }
    await context.db.tenant(tenantId, redrawThumbnails);
    if (Date.now() - began >= scrubForMs) break;
  }
  return report;
}

/** Nobody can upload a thumbnail again, so a damaged one is made anew from its original. */
async function redrawThumbnails(tx: Tx): Promise<void> {
  const damaged = await tx
    .select({ id: sources.id, mime: sources.mime })
    .from(blobs)
    .innerJoin(sources, eq(sources.thumbnail_blob_id, blobs.id))
    .where(and(eq(blobs.kind, "thumb"), ne(blobs.integrity, "valid"), eq(sources.raw_store_mode, "full")));
  await recordSteps(
    tx,
    damaged
      .filter(({ mime }) => hasThumbnail(mime))
      .map(({ id }) => ({ kind: "thumbnail", subjectId: id, priority: PRIORITY.bulk })),
  );
}
