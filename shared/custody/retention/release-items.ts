import type { SQL } from "drizzle-orm";
import { and, eq, inArray, isNotNull, isNull, lte, not, or, sql } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { recordAudit } from "../../platform/audit.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { artifacts } from "../../platform/db/schema/runs.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { anyOf, hasRow, jsonb, NOW, plus, valuesOf, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelStepsWhere } from "../../platform/queue/record-steps.ts";
import { emitEvents } from "../../record/events/emit.ts";
import { RELEASE_REASON } from "../../record/sources/references.ts";
import { markBlobs, releaseArtifacts } from "./mark-blobs.ts";

const HAS_STOPPED = inArray(items.stage, ["ready", "skipped", "failed"]);

/**
 * The item's retention has run out. Approved and published items are never due, whatever their `expires_at` says, and a
 * pending one is not until a reviewer could have seen it.
 */
export const ITEM_IS_DUE: SQL = sql`${and(
  isNull(items.released_at),
  isNotNull(items.expires_at),
  lte(items.expires_at, NOW),
  not(items.legal_hold),
  or(
    isNotNull(items.deleted_at),
    inArray(items.status, ["rejected", "expired"]),
    and(eq(items.status, "pending"), HAS_STOPPED),
  ),
)}`;

const UNFINISHED = {
  code: "BYTES_GONE",
  message: "Its retention ended before it was ready. Retry it, or upload it again.",
};

/** Releases those of the items that are still due once they are locked: a reviewer may have approved one meanwhile. */
export async function releaseDueItems(tx: Tx, config: Config, ids: string[]): Promise<ReleasedItems> {
  const due = await valuesOf(
    tx
      .select({ id: items.id })
      .from(items)
      .where(and(anyOf(items.id, ids), ITEM_IS_DUE))
      .orderBy(items.id)
      .for("no key update"),
  );
  return releaseItems(tx, config, "larder", due);
}

export interface ReleasedItems {
  items: (Pick<ItemRow, "id" | "status"> & { reason: string })[];
  blobIds: string[];
}

/** From this commit on, the locked items keep no bytes alive. A pending one becomes `expired` with it. */
export async function releaseItems(tx: Tx, config: Config, actor: string, ids: string[]): Promise<ReleasedItems> {
  if (ids.length === 0) return { items: [], blobIds: [] };
  // A fetch would bring the item back. That is allowed only if a user asked for it, and the item is not deleted.
  const isUnasked = or(
    steps.scheduled,
    hasRow(items, eq(items.id, steps.subject_id), or(eq(items.stage, "queued"), isNotNull(items.deleted_at))),
  );
  await cancelStepsWhere(tx, "fetch", and(anyOf(steps.subject_id, ids), isUnasked));
  const released = await tx
    .update(items)
    .set({
      released_at: NOW,
      version: plus(items.version, 1),
      has_update: false,
      status: when(and(eq(items.status, "pending"), isNull(items.deleted_at)), "expired", items.status),
      error: when(HAS_STOPPED, items.error, jsonb(UNFINISHED)),
      stage: when(HAS_STOPPED, items.stage, "skipped"),
    })
    .where(anyOf(items.id, ids))
    .returning({ id: items.id, status: items.status, reason: RELEASE_REASON });
  const changes = released.map(({ id, status, reason }) => {
    const type = { expired: "item.expired", deleted: "item.purged" }[reason] ?? "item.released";
    return { id, type, data: { status, reason } };
  });
  await emitEvents(
    tx,
    changes.map(({ id, type, data }) => ({ type, itemId: id, data })),
  );
  await recordAudit(
    tx,
    actor,
    changes.map(({ id, type, data }) => ({ action: type, subjectId: id, details: data })),
  );
  return {
    items: released,
    blobIds: await markBlobs(tx, config, await releaseArtifacts(tx, anyOf(artifacts.item_id, ids))),
  };
}
