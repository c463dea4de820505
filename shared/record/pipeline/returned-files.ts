import { existsSync } from "node:fs";
import { and, eq, not } from "drizzle-orm";
import { reserveBlobs } from "../../platform/blobs/reserve.ts";
import { findBlocked } from "../../platform/blocklist.ts";
import type { Context } from "../../platform/context/context.ts";
import type { SourceRow, SpoolFileRow } from "../../platform/db/schema/blobs.ts";
import { sources, spool_files } from "../../platform/db/schema/blobs.ts";
import { changed } from "../../platform/db/sql.ts";
import { sampleOf } from "../sources/arrival.ts";
import { isSourceFree, readReferences } from "../sources/references.ts";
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
    const stillWanted = and(
      eq(sources.id, source.id),
      eq(sources.deletion_reason, "lost"),
      not(isSourceFree(await readReferences(tx))),
    );
    if ((await tx.$count(sources, stillWanted)) === 0) return;
    const blob_id = (await reserveBlobs(tx, wanted))[0]?.id ?? null;
    const recovered = tx
      .update(sources)
      .set({ blob_id, storage_deleted_at: null, deletion_reason: null })
      .where(stillWanted);
    if (!(await changed(recovered))) return;
    await tx.update(spool_files).set({ blob_id }).where(eq(spool_files.source_id, source.id));
    await settleSources(tx, config, [source.id]);
  });
}
