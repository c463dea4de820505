import { and, desc, eq, getTableColumns, inArray, isNull } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { updateRows } from "../../platform/db/bulk.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { anyOf, coalesce, hasRow, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { emitEvents } from "../../record/events/emit.ts";
import { expiryFor, isPinned } from "../../record/items/expiry.ts";
import { refreshFields } from "../../record/pipeline/apply-states.ts";
import { settleItems } from "../../record/pipeline/settle.ts";
import { eraseEntries } from "../../record/search/entries.ts";
import { captureIsSpared } from "./find-hits.ts";

/**
 * Moves locked items that lost some of their versions to the newest one that is left. One whose approved version was
 * lost goes back to review, since nobody approved the other.
 */
export async function spareBystanders(tx: Tx, config: Config, ids: string[], lostSourceIds: string[]): Promise<void> {
  const isKept = captureIsSpared(lostSourceIds);
  const newestKept = tx
    .select({
      capture_id: captures.id,
      source_id: coalesce(captures.rendered_source_id, captures.source_id).as("newest_source_id"),
    })
    .from(captures)
    .where(and(eq(captures.item_id, items.id), isKept))
    .orderBy(desc(captures.fetched_at), desc(captures.id))
    .limit(1)
    .as("newest");
  const bystanders = await tx
    .select({
      ...getTableColumns(items),
      shows_spared: hasRow(captures, eq(captures.id, items.capture_id), isKept),
      newest: { capture_id: newestKept.capture_id, source_id: newestKept.source_id },
    })
    .from(items)
    .crossJoinLateral(newestKept)
    .where(anyOf(items.id, ids));
  const moved = bystanders.filter((item) => !item.shows_spared);
  await updateRows(
    tx,
    items,
    bystanders.map(({ id, newest, version }) => {
      return { id, latest_capture_id: newest.capture_id, latest_source_id: newest.source_id, version: version + 1 };
    }),
  );
  await updateRows(
    tx,
    items,
    moved.map(({ id, newest, status }) => ({
      id,
      capture_id: newest.capture_id,
      run_id: null,
      has_update: false,
      status: isPinned(status) ? "pending" : status,
    })),
    {
      expires_at: when(
        and(inArray(items.status, ["approved", "published"]), isNull(items.deleted_at)),
        expiryFor(config, "pending"),
        items.expires_at,
      ),
    },
  );
  await eraseEntries(
    tx,
    moved.map(({ id }) => id),
  );
  await refreshFields(
    tx,
    moved.map(({ id, newest }) => ({ itemId: id, runId: null, captureId: newest.capture_id })),
  );
  await emitEvents(
    tx,
    moved.flatMap(({ id, status }) =>
      status === "published" ? [{ type: "item.unpublished", itemId: id, data: { status: "pending" } }] : [],
    ),
  );
  await settleItems(tx, config, ids);
}
