import { and, eq } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { LarderError } from "../../base/errors/larder-error.ts";
import { recordAudit } from "../../platform/audit.ts";
import { takenDown } from "../../platform/blocklist.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, CLOCK } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import type { DECISIONS, ItemStatus } from "../../platform/db/vocabulary.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { emitEvents } from "../events/emit.ts";
import { expiryFor, isPinned } from "../items/expiry.ts";
import { getItem } from "../items/get-item.ts";
import { RUN_FOUND_FILES } from "../runs/run-view.ts";
import { getSource } from "../sources/original.ts";
import { refreshFields } from "./apply-states.ts";
import { settleItems } from "./settle.ts";

export interface Review {
  decision: (typeof DECISIONS)[number];
  note?: string | undefined;
  /** The item's `version` as the reviewer saw it. If it has changed since, the decision is refused. */
  version?: number | undefined;
  /** Set when nobody looked at the item: a rule decided, or it was approved as it was added. */
  cause?: { rule_id: string; rule: string } | { unseen: true };
}

const STATUS_AFTER = { approve: "approved", reject: "rejected", publish: "published", reopen: "pending" } as const;

/** Approving an item that has an update moves its pin to the newer version, and leaves it published if it was. */
export async function reviewItem(tx: Tx, config: Config, actor: string, id: string, review: Review): Promise<void> {
  const item = await getItem(tx, id, "lock");
  assertUnchanged(item, review.version);
  const staysPublished = review.decision === "approve" && item.status === "published";
  const status: ItemStatus = staysPublished ? "published" : STATUS_AFTER[review.decision];
  if (isPinned(status)) assertHasBytes(item);

  // Publishing what was approved is no approval of something newer.
  const offersUpdate = item.has_update && isPinned(item.status) && isPinned(status);
  const adopts = offersUpdate && (review.decision === "approve" || status === item.status);
  const shown = adopts ? await newestVersion(tx, item) : item;
  await tx
    .update(items)
    .set({
      status,
      capture_id: shown.capture_id,
      run_id: shown.run_id,
      has_update: offersUpdate && !adopts,
      version: item.version + 1,
      review_note: review.note ?? null,
      reviewed_at: CLOCK,
      expires_at: expiryFor(config, status),
    })
    .where(eq(items.id, id));
  if (shown.run_id !== item.run_id) {
    await refreshFields(tx, [{ itemId: id, runId: shown.run_id, captureId: shown.capture_id }]);
    const either = anyOf(runs.id, [item.run_id ?? [], shown.run_id ?? []].flat());
    const withFiles = await tx.select({ id: runs.id }).from(runs).where(and(either, RUN_FOUND_FILES));
    if (withFiles.length > 0) await recordSteps(tx, [{ kind: "unpack", subjectId: id }], "again");
  }

  const type = `item.${status === "pending" ? "reopened" : status}`;
  const data = {
    status,
    previous_status: item.status,
    capture_id: shown.capture_id,
    run_id: shown.run_id,
    ...review.cause,
  };
  const unpublished = item.status === "published" && status !== "published";
  const changed = status !== item.status || adopts;
  const types = [...(unpublished ? ["item.unpublished"] : []), ...(changed ? [type] : [])];
  await emitEvents(
    tx,
    types.map((each) => ({ type: each, itemId: id, data })),
  );
  await recordAudit(tx, actor, [{ action: type, subjectId: id, details: { ...data, decision: review.decision } }]);
  await settleItems(tx, config, [id]);
}

/** Keeps two reviewers from silently overwriting each other. */
export function assertUnchanged(item: ItemRow, seenVersion: number | undefined): void {
  if (seenVersion === undefined || seenVersion === item.version) return;
  const message = `The item has changed since it was loaded, and is now ${item.status}. Look at it again, then decide.`;
  throw new LarderError("VERSION_CONFLICT", message, { status: 409, details: { version: item.version } });
}

function assertHasBytes(item: ItemRow): void {
  if (item.error?.code === "TAKEN_DOWN") throw takenDown();
  if (item.released_at !== null) {
    const refetch = item.url === null ? null : `/api/v1/items/${item.id}/refetch`;
    const remedy = refetch ? `Refetch it (POST ${refetch}), then approve.` : "Upload the file again.";
    throw new LarderError("BYTES_GONE", `The item's bytes have been collected. ${remedy}`, {
      status: 409,
      details: { refetch },
    });
  }
  if (item.latest_source_id === null) {
    const message = `Nothing has been captured for this item, which is ${item.stage}. Wait for it, or retry it.`;
    throw new LarderError("NOT_CAPTURED", message, { status: 409 });
  }
}

async function newestVersion(tx: Tx, item: ItemRow): Promise<Pick<ItemRow, "capture_id" | "run_id">> {
  if (!item.interpret || item.latest_source_id === null) return { capture_id: item.latest_capture_id, run_id: null };
  const source = await getSource(tx, item.latest_source_id);
  return source.current_run_id === null ? item : { capture_id: item.latest_capture_id, run_id: source.current_run_id };
}
