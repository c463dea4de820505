import type { SQL } from "drizzle-orm";
import { and, isNotNull, isNull, lt, or } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { blobs } from "../../platform/db/schema/blobs.ts";
import { artifacts } from "../../platform/db/schema/runs.ts";
import { anyOf, NOW, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { isBlobFree, readReferences } from "../../record/sources/references.ts";

/** Empties the artifacts that meet the condition. Returns the blobs that they had. */
export async function releaseArtifacts(tx: Tx, condition: SQL): Promise<string[]> {
  const had = await tx
    .select({ id: artifacts.id, blob_id: artifacts.blob_id })
    .from(artifacts)
    .where(and(condition, or(isNotNull(artifacts.inline), isNotNull(artifacts.blob_id))))
    .orderBy(artifacts.id)
    .for("update");
  await tx
    .update(artifacts)
    .set({ inline: null, blob_id: null })
    .where(
      anyOf(
        artifacts.id,
        had.map(({ id }) => id),
      ),
    );
  return had.flatMap(({ blob_id }) => blob_id ?? []);
}

/** No writer is about to refer to the blob. */
export const BLOB_IS_NOT_HELD = or(isNull(blobs.held_until), lt(blobs.held_until, NOW));

/**
 * The first half of collecting a blob: marks those that nothing refers to. The mark is committed before the object is
 * touched, so that after a crash no writer trusts an object that may be gone. A writer takes a marked blob back by
 * storing it again. `overrideHolds` also takes blobs that a writer is about to refer to, which then starts over.
 */
export async function markBlobs(tx: Tx, config: Config, ids: string[], overrideHolds = false): Promise<string[]> {
  if (ids.length === 0) return [];
  await tx
    .select({ id: blobs.id })
    .from(blobs)
    .where(anyOf(blobs.id, ids))
    .orderBy(blobs.kind, blobs.hash)
    .for("update");
  const isCollectable = and(overrideHolds ? undefined : BLOB_IS_NOT_HELD, isBlobFree(await readReferences(tx)));
  const marked = await valuesOf(
    tx
      .update(blobs)
      .set({ status: "deleting" })
      .where(and(anyOf(blobs.id, ids), isCollectable))
      .returning({ id: blobs.id }),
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
