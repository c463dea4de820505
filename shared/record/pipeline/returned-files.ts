import { existsSync } from "node:fs";
import { reserveBlobs } from "../../platform/blobs/reserve.ts";
import { findBlocked } from "../../platform/blocklist.ts";
import type { Context } from "../../platform/context/context.ts";
import type { SourceRow, SpoolFileRow } from "../../platform/db/schema/blobs.ts";
import { sampleOf } from "../sources/arrival.ts";
import { readReferences, sourceIsFree } from "../sources/references.ts";
import { settleSources } from "./settle.ts";

/** A machine that was given up has come back with the only copy of a source. The source takes its bytes back. */
export async function recoverLostSource(context: Context, file: SpoolFileRow, source: SourceRow): Promise<void> {
  const { db, config, spool } = context;
  const path = spool.pathOf(file);
  if (!existsSync(path)) return;
  const sampleSize = Math.min(config.storage.sample, config.storage.maxRaw, source.byte_size);
  const kept = {
    full: async () => [{ hash: source.content_hash, size: source.byte_size }],
    partial: async () => [await sampleOf({ path }, sampleSize)],
    none: async () => [],
  }[source.raw_store_mode];
  const wanted = (await kept()).map((bytes) => ({ kind: "raw" as const, mime: source.mime, ...bytes }));

  await db.tenant(source.tenant_id, async (tx) => {
    if ((await findBlocked(tx, [source.content_hash])).size > 0) return;
    const stillWanted = `id = $1 and deletion_reason = 'lost' and not (${sourceIsFree(await readReferences(tx))})`;
    if (!(await tx.run(`select from sources s where ${stillWanted}`, [source.id]))) return;
    const [blob] = await reserveBlobs(tx, wanted);
    const recovered = await tx.run(
      `update sources s set blob_id = $2, storage_deleted_at = null, deletion_reason = null where ${stillWanted}`,
      [source.id, blob?.id],
    );
    if (!recovered) return;
    await tx.run("update spool_files set blob_id = $2 where source_id = $1", [source.id, blob?.id]);
    await settleSources(tx, config, [source.id]);
  });
}
