import { and, eq, not } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { getBlob } from "../../platform/blobs/read.ts";
import type { ConfigRequest } from "../../platform/db/json/run-config.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import { items } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { BlobStatus } from "../../platform/db/vocabulary.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { openRuns } from "../runs/open-runs.ts";
import { checkConfigRequest, resolveRunConfig } from "../runs/run-config.ts";
import { assertServable, getSource, storagePending } from "../sources/original.ts";
import { overRunQuota } from "../sources/quotas.ts";
import { lockSources, settleSources } from "./settle.ts";

/** Throws, saying why, unless the source's stored bytes can be read now. */
export function assertInterpretable(source: SourceRow, blobStatus: BlobStatus | null): void {
  assertServable(source);
  const awaitsPreview = source.raw_store_mode !== "full" && source.preview === null;
  if ((blobStatus ?? "uploaded") !== "uploaded" || awaitsPreview) throw storagePending();
}

/** Opens a new run on the stored bytes. With no config given, it is the one that the source's item was added with. */
export async function reinterpret(
  tx: Tx,
  config: Config,
  sourceId: string,
  request: ConfigRequest | undefined,
): Promise<{ run_id: string; previous_run_id: string | null }> {
  await lockSources(tx, [sourceId]);
  const source = await getSource(tx, sourceId);
  await checkConfigRequest(tx, config, request);
  assertInterpretable(source, source.blob_id === null ? null : (await getBlob(tx, source.blob_id)).status);
  const hasTheBytes = eq(items.latest_source_id, sourceId);
  const [item] = await tx.select({ options: items.options }).from(items).where(hasTheBytes).orderBy(items.id).limit(1);
  const [opening] = await openRuns(tx, [
    {
      sourceId,
      config: await resolveRunConfig(tx, config, request ?? item?.options.interpretation_config),
      reason: "reinterpret",
      priority: PRIORITY.interactive,
      previousRunId: source.current_run_id,
    },
  ]);
  if (opening === "over_quota") throw overRunQuota();
  if (typeof opening !== "object") {
    const message = "This source already has a run under way. Try again when it has ended.";
    throw new LarderError("INTERPRETATION_IN_PROGRESS", message, { status: 409, retryAfterMs: 2000 });
  }
  await tx
    .update(items)
    .set({ interpret: true })
    .where(and(hasTheBytes, not(items.interpret)));
  await settleSources(tx, config, [sourceId]);
  return { run_id: opening.runId, previous_run_id: source.current_run_id };
}
