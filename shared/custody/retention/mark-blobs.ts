import type { Config } from "../../base/config/config.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { blobIsFree, readReferences } from "../../record/sources/references.ts";

/** Empties the artifacts that the condition picks by `$1`. Returns the blobs that they had. */
export async function releaseArtifacts(tx: Tx, condition: string, ids: string[]): Promise<string[]> {
  const had = await tx.rows<{ id: string; blob_id: string | null }>(
    `select id, blob_id from artifacts where (${condition}) and num_nonnulls(inline, blob_id) > 0 order by id for update`,
    [ids],
  );
  await tx.run("update artifacts set inline = null, blob_id = null where id = any($1)", [had.map(({ id }) => id)]);
  return had.flatMap(({ blob_id }) => blob_id ?? []);
}

/**
 * The first half of collecting a blob: marks those that nothing refers to. The mark is committed before the object is
 * touched, so that after a crash no writer trusts an object that may be gone. A writer takes a marked blob back by
 * storing it again. `overrideHolds` also takes blobs that a writer is about to refer to, which then starts over.
 */
export async function markBlobs(tx: Tx, config: Config, ids: string[], overrideHolds = false): Promise<string[]> {
  if (ids.length === 0) return [];
  await tx.run("select from blobs where id = any($1) order by kind, hash for update", [ids]);
  const marked = await tx.ids(
    `update blobs b set status = 'deleting' where id = any($1) and ($2 or held_until is null or held_until < now())
       and ${blobIsFree(await readReferences(tx))} returning id`,
    [ids, overrideHolds],
  );
  if (marked.length > 0) {
    // The caller removes them at once. This step does if that fails, or if the caller dies first.
    const step = { kind: "gc", subjectId: tx.tenantId, scheduled: true, delayMs: removalRetryMs(config) } as const;
    await recordSteps(tx, [step], "again");
  }
  return marked;
}

export function removalRetryMs(config: Config): number {
  return config.storage.uploadBackoffMs[0] ?? 30_000;
}
