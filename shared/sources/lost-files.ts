import type { Config } from "../config/config.ts";
import type { Tx } from "../db/transaction.ts";
import { settleSources } from "../items/settle.ts";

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
       and case when blob_id is null then preview is null
         else (select status from blobs where id = s.blob_id) <> 'uploaded' end
       and not exists (select from spool_files f where f.source_id = s.id and f.id <> all($2) and f.lost_at is null)
     returning id`,
    [candidates, fileIds],
  );
  await settleSources(tx, config, lost);
}
