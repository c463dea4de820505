import { and, eq } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import type { AssetRow } from "../../platform/db/schema/assets.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import type { CaptureRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { FOLLOWED_ROLES } from "../assets/asset-steps.ts";
import { openRuns } from "../runs/open-runs.ts";
import { resolveRunConfig } from "../runs/run-config.ts";
import { getSource } from "../sources/original.ts";
import { lockSources, settleSources } from "./settle.ts";

/** What a run records of a later page or a document that it had, in `details.followed`. */
export function followedKey({ role, text_hash, url_hash }: AssetRow): string | null {
  return role === "page" ? text_hash : url_hash;
}

/**
 * Opens a run if the capture has later pages that the source's current run did not read, or a document that it lacked.
 * That is so when only a later page has changed, or when one came too late. A run that would read less is not opened.
 */
export async function rereadIfExtended(tx: Tx, config: Config, capture: CaptureRow, sourceId: string): Promise<void> {
  const followed = await tx
    .select()
    .from(assets)
    .where(and(eq(assets.capture_id, capture.id), anyOf(assets.role, FOLLOWED_ROLES)));
  if (followed.length === 0 || followed.some((asset) => asset.unread)) return;
  await lockSources(tx, [sourceId]);
  const all = await tx.select().from(runs).where(eq(runs.source_id, sourceId));
  const { current_run_id } = await getSource(tx, sourceId);
  const current = all.find(({ id }) => id === current_run_id);
  const [item] = await tx
    .select()
    .from(items)
    .where(and(eq(items.id, capture.item_id), eq(items.latest_capture_id, capture.id)));
  const arrivedAt = Math.max(
    ...followed.flatMap((asset) => [asset.created_at, asset.fetched_at ?? ""].map(Date.parse)),
  );
  // Any run since then had them, so one that failed or was rolled back is not made again.
  if (!current || !item || all.some((run) => Date.parse(run.created_at) > arrivedAt)) return;

  const read = (current.details?.followed ?? []) as string[];
  const held = followed.filter((asset) => asset.source_id !== null);
  const adds = (asset: AssetRow): boolean =>
    !read.includes(followedKey(asset) ?? "") &&
    (asset.role === "page" || current.extraction_completeness === "partial");
  if (!held.some(adds) || (held.length < followed.length && held.length <= read.length)) return;
  const runConfig = await resolveRunConfig(tx, config, item.options.interpretation_config);
  const request = { sourceId, config: runConfig, priority: item.priority, previousRunId: current.id };
  const [opening] = await openRuns(tx, [{ ...request, reason: "capture" }]);
  if (typeof opening === "object") await settleSources(tx, config, [sourceId]);
}
