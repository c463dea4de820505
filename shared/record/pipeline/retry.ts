import { and, eq, inArray, isNotNull, isNull, not, or } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { markUploadPending } from "../../platform/blobs/reserve.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import { sources, spool_files } from "../../platform/db/schema/blobs.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { anyOf, jsonText, NOW, valuesOf, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { resumeSteps } from "../../platform/queue/record-steps.ts";
import { getItem } from "../items/get-item.ts";
import { requestFetch } from "../items/request-fetch.ts";
import { lockSources, settleSources } from "./settle.ts";

/** Drives one item again from where it stopped, or says why that cannot help. */
export async function retryItem(tx: Tx, config: Config, id: string): Promise<void> {
  const item = await getItem(tx, id);
  if (
    item.error?.code === "TAKEN_DOWN" &&
    (item.url_hash === null || (await findBlocked(tx, [item.url_hash])).size > 0)
  ) {
    throw takenDown();
  }
  if (item.url === null && (item.released_at !== null || item.error?.code === "SPOOL_LOST")) {
    throw new LarderError("BYTES_GONE", "This upload's bytes are gone. Upload the file again.", { status: 409 });
  }
  await retryItems(tx, config, [item], PRIORITY.interactive);
}

/** Failed and skipped items start their last stage again; waiting ones skip their backoff. Ready ones are left alone. */
export async function retryItems(tx: Tx, config: Config, all: ItemRow[], priority: number): Promise<void> {
  const unfinished = all.filter((item) => item.stage !== "ready");
  if (unfinished.length === 0) return;
  const itemIds = unfinished.map((item) => item.id);
  const sourceIds = unfinished.flatMap((item) => item.latest_source_id ?? []);
  await markUploadPending(tx, tx.select({ id: sources.blob_id }).from(sources).where(anyOf(sources.id, sourceIds)));
  await lockSources(tx, sourceIds);
  await tx
    .update(sources)
    .set({ run_error: null })
    .where(and(anyOf(sources.id, sourceIds), isNotNull(sources.run_error)));

  const needsFetch = or(
    isNull(items.latest_source_id),
    isNotNull(items.released_at),
    // Reading a wall or a damaged blob again would give the same, so those are fetched again too.
    inArray(jsonText(items.error, "code"), ["ACCESS_WALL", "PAGE_GONE", "HASH_MISMATCH", "BLOB_MISSING"]),
  );
  const toFetch = await tx
    .update(items)
    .set({
      stage: "queued",
      error: null,
      stage_since: NOW,
      latest_source_id: when(isNotNull(items.run_id), items.latest_source_id, null),
    })
    .where(
      and(anyOf(items.id, itemIds), isNotNull(items.url_hash), inArray(items.stage, ["failed", "skipped"]), needsFetch),
    )
    .returning({ id: items.id, url: items.url, options: items.options });
  await requestFetch(tx, toFetch, priority);
  // This ends the dismissal of the others, so that settling shows whatever stops them now.
  await tx
    .update(items)
    .set({ stage: "interpreting", error: null, stage_since: NOW })
    .where(
      and(
        anyOf(items.id, itemIds),
        eq(jsonText(items.error, "code"), "CANCELLED"),
        isNotNull(items.latest_source_id),
        isNull(items.released_at),
      ),
    );

  const filesAndRuns = await valuesOf(
    tx
      .select({ id: spool_files.id })
      .from(spool_files)
      .where(anyOf(spool_files.source_id, sourceIds))
      .unionAll(tx.select({ id: runs.id }).from(runs).where(anyOf(runs.source_id, sourceIds))),
  );
  const subjects = [...itemIds, ...sourceIds, ...filesAndRuns];
  await resumeSteps(tx, and(not(steps.scheduled), anyOf(steps.subject_id, subjects)), { attempts: 0, crashes: 0 });
  await settleSources(tx, config, sourceIds);
}
