import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { findBlocked, takenDown } from "../../platform/blocklist.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { StepRow } from "../../platform/db/schema/steps.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY } from "../../platform/queue/catalogue.ts";
import { wakeQueues } from "../../platform/queue/record-steps.ts";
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
  const items = all.filter((item) => item.stage !== "ready");
  if (items.length === 0) return;
  const sourceIds = items.flatMap((item) => item.latest_source_id ?? []);
  await tx.run(
    "update blobs set status = 'pending' where status = 'failed' and id in (select blob_id from sources where id = any($1))",
    [sourceIds],
  );
  await lockSources(tx, sourceIds);
  await tx.run("update sources set run_error = null where id = any($1) and run_error is not null", [sourceIds]);

  // Reading a wall or a damaged blob again would give the same, so those are fetched again too.
  const toFetch = await tx.rows<ItemRow>(
    `update items set stage = 'queued', error = null, stage_since = now(),
       latest_source_id = case when run_id is not null then latest_source_id end
     where id = any($1) and url is not null and stage in ('failed', 'skipped') and (latest_source_id is null
       or released_at is not null or error->>'code' in ('ACCESS_WALL', 'HASH_MISMATCH', 'BLOB_MISSING'))
     returning id, url`,
    [items.map((item) => item.id)],
  );
  await requestFetch(tx, toFetch, priority);
  const woken = await tx.rows<StepRow>(
    `update steps set state = 'waiting', due_at = least(due_at, now()), attempts = 0, crashes = 0
     where state in ('waiting', 'parked') and not scheduled and subject_id = any($1::uuid[] || $2::uuid[] || array(
       select id from spool_files where source_id = any($2) union all select id from runs where source_id = any($2)))
     returning queue`,
    [items.map((item) => item.id), sourceIds],
  );
  await wakeQueues(tx, woken);
  await settleSources(tx, config, sourceIds);
}
