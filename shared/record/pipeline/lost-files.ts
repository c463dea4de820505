import type { Config } from "../../base/config/config.ts";
import { inspectBlob } from "../../platform/blobs/read.ts";
import { markStored } from "../../platform/blobs/reserve.ts";
import type { Context } from "../../platform/context/context.ts";
import type { BlobRow } from "../../platform/db/schema/blobs.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { settleSources } from "./settle.ts";

/**
 * For spool files that are missing, damaged, or on a machine that is gone. A source whose bytes were nowhere else is
 * marked lost: its URLs go back to fetch, and its uploads fail by name.
 */
export async function forgetLostFiles(tx: Tx, config: Config, fileIds: string[]): Promise<void> {
  if (fileIds.length === 0) return;
  await tx.run(
    "select from blobs where id in (select blob_id from spool_files where id = any($1)) order by id for no key update",
    [fileIds],
  );
  const candidates = await tx.ids(
    "select id from sources where id in (select source_id from spool_files where id = any($1)) order by id for no key update",
    [fileIds],
  );
  const lost = await tx.ids(
    `update sources s set blob_id = null, storage_deleted_at = now(), deletion_reason = 'lost'
     where id = any($1) and storage_deleted_at is null
       and (raw_store_mode <> 'full' and preview is null
         or exists (select from blobs where id = s.blob_id and status <> 'uploaded'))
       and not exists (select from spool_files f where f.source_id = s.id and f.id <> all($2) and f.lost_at is null)
     returning id`,
    [candidates, fileIds],
  );
  await settleSources(tx, config, lost);
}

/**
 * Call before giving files up. The store has their bytes after all if a put's answer was lost, or if the database was
 * restored to a moment before the put. Throws while the store cannot say.
 */
export async function adoptStoredCopies(context: Context, tenantId: string, fileIds: string[]): Promise<void> {
  const { db, config, store } = context;
  const unconfirmed = await db.tenant(tenantId, (tx) =>
    tx.rows<BlobRow>(
      "select * from blobs where status in ('pending', 'failed') and id in (select blob_id from spool_files where id = any($1))",
      [fileIds],
    ),
  );
  const whole: BlobRow[] = [];
  for (const blob of unconfirmed) if ((await inspectBlob(store, blob)) === "valid") whole.push(blob);
  if (whole.length === 0) return;
  await db.tenant(tenantId, async (tx) => {
    const stored = [...(await markStored(tx, whole))];
    await settleSources(tx, config, await tx.ids("select id from sources where blob_id = any($1)", [stored]));
  });
}
