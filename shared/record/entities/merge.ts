import { eq, or } from "drizzle-orm";
import { LarderError } from "../../base/errors/larder-error.ts";
import { recordAudit } from "../../platform/audit.ts";
import { entities } from "../../platform/db/schema/entities.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { emitEvents } from "../events/emit.ts";
import { getEntity } from "./entity-view.ts";

/** No observation moves: the survivor's snapshot is made from those of both, now and as more arrive. */
export async function mergeEntity(tx: Tx, actor: string, duplicateId: string, survivorId: string): Promise<void> {
  // One merge at a time, or two could each go into the other.
  await tx.lock("merge entities");
  const [duplicate, survivor] = [await getEntity(tx, duplicateId), await getEntity(tx, survivorId)];
  if (duplicate.entity_type !== survivor.entity_type || duplicateId === survivorId) {
    const cause =
      duplicateId === survivorId ? "itself" : `one of another type (${duplicate.entity_type}, ${survivor.entity_type})`;
    throw new LarderError("INVALID_MERGE", `An entity cannot be merged into ${cause}. Name a duplicate of it.`);
  }
  const [from, into] = [duplicate.merged_into ?? duplicate.id, survivor.merged_into ?? survivor.id];
  if (from === into) return;
  await tx
    .update(entities)
    .set({ merged_into: into })
    .where(or(eq(entities.id, from), eq(entities.merged_into, from)));
  await emitEvents(tx, [{ type: "entity.merged", data: { entity_id: from, into } }]);
  await recordAudit(tx, actor, [{ action: "entity.merged", subjectId: from, details: { into } }]);
}
