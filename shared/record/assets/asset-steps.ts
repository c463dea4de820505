import type { SQL } from "drizzle-orm";
import { and, eq, isNull } from "drizzle-orm";
import { pacedHost } from "../../base/urls/host-patterns.ts";
import { updateRows } from "../../platform/db/bulk.ts";
import { sha256 } from "../../platform/db/ids.ts";
import type { AssetRow } from "../../platform/db/schema/assets.ts";
import { assets } from "../../platform/db/schema/assets.ts";
import { items } from "../../platform/db/schema/items.ts";
import { hasRow } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { AssetRole } from "../../platform/db/vocabulary.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";

/** An article's later pages and a page's documents. They are content: a run waits for them, and reports their lack. */
export const FOLLOWED_ROLES: AssetRole[] = ["page", "document"];

export function isFollowed({ role }: Pick<AssetRow, "role">): boolean {
  return FOLLOWED_ROLES.includes(role);
}

/** A subject has one step of a kind, so however many pages wait for a URL, it is requested once. */
function fetchIdOf(tenantId: string, url: string): string {
  return sha256(`${tenantId} ${url}`).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5");
}

/** Makes the assets wait, and records the fetch of each in its host's lane. */
export async function requestAssets(tx: Tx, wanted: Pick<AssetRow, "id" | "url" | "role">[]): Promise<void> {
  const rows = wanted.map((asset) => ({ ...asset, fetch_id: fetchIdOf(tx.tenantId, asset.url) }));
  await updateRows(
    tx,
    assets,
    rows.map(({ id, fetch_id }) => ({ id, fetch_id })),
    { fetched_at: null, error: null },
  );
  // One order for all writers, so that two pages that share assets cannot deadlock.
  const steps = rows
    .sort((a, b) => a.fetch_id.localeCompare(b.fetch_id))
    .map((asset) => ({
      kind: "fetch" as const,
      subjectId: asset.fetch_id,
      lane: pacedHost(new URL(asset.url)),
      priority: isFollowed(asset) ? PRIORITY.interactive : PRIORITY.assets,
    }));
  await recordSteps(tx, steps, "again");
}

/** As `requestAssets`, for those that meet a condition and whose items keep their bytes. */
export async function requestAssetsWhere(tx: Tx, condition: SQL | undefined): Promise<void> {
  const { id, url, role } = assets;
  const isKept = hasRow(items, eq(items.id, assets.item_id), isNull(items.released_at));
  await requestAssets(tx, await tx.select({ id, url, role }).from(assets).where(and(condition, isKept)));
}

/** Records the step that finds what captures refer to, and reads those of their assets that refer to more. */
export function requestListing(tx: Tx, captureIds: string[], priority: number = PRIORITY.interactive): Promise<void> {
  const steps = captureIds.toSorted().map((subjectId) => ({ kind: "assets" as const, subjectId, priority }));
  return recordSteps(tx, steps, "again");
}
