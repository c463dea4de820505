import { eq } from "drizzle-orm";
import { LarderError } from "../../base/errors/larder-error.ts";
import { pacedHost } from "../../base/urls/host-patterns.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { NOW, one } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { AssetMode } from "../../platform/db/vocabulary.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { getItem } from "../items/get-item.ts";
import { compactOptions } from "../items/options.ts";

/** What is given holds for later fetches too. */
export interface RefetchRequest {
  /** Null ends the schedule. */
  everyMs?: number | null | undefined;
  render?: boolean | undefined;
  assets?: AssetMode | undefined;
}

/** Fetches an item's URL again, now. The item goes on showing its stored capture until there is a newer one. */
export async function refetchItem(tx: Tx, id: string, { everyMs, render, assets }: RefetchRequest): Promise<ItemRow> {
  const { url, url_hash } = await getItem(tx, id);
  if (url === null || url_hash === null) {
    throw new LarderError("NO_URL", "An upload has no URL to fetch. Upload the new version instead.", { status: 409 });
  }
  if ((await findBlocked(tx, [url_hash])).size > 0) throw takenDown();
  // A fetch that is under way may have begun before the change that prompted this.
  await recordSteps(tx, [{ kind: "fetch", subjectId: id, lane: pacedHost(new URL(url)) }], "again");

  const item = await getItem(tx, id, "lock");
  const refetch_every_ms = everyMs === undefined ? item.options.refetch_every_ms : (everyMs ?? undefined);
  const options = compactOptions({
    ...item.options,
    refetch_every_ms,
    render: render ?? item.options.render,
    assets: assets ?? item.options.assets,
  });
  const restart = item.latest_source_id === null && { stage: "queued" as const, error: null, stage_since: NOW };
  return one(
    tx
      .update(items)
      .set({ options, ...restart })
      .where(eq(items.id, id))
      .returning(),
  );
}
