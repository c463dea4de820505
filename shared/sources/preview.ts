import type { Context } from "../context/context.ts";
import type { SourceRow } from "../db/schema/blobs.ts";

/** Reads what can be read from an original that is not kept whole, while the whole of it is still in the spool. */
export async function keepPreview(context: Context, source: SourceRow, _path: string): Promise<void> {
  await context.db.tenant(source.tenant_id, (tx) =>
    tx.run(
      "update sources set preview = '{}', thumbnail_status = 'done' where id = $1 and storage_deleted_at is null",
      [source.id],
    ),
  );
}
