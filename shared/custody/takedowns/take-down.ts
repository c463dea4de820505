import { and, eq, getTableColumns, isNull } from "drizzle-orm";
import type { Config } from "../../base/config/config.ts";
import { recordAudit } from "../../platform/audit.ts";
import { TAKEDOWN_LOCK } from "../../platform/blocklist.ts";
import type { Context } from "../../platform/context/context.ts";
import { insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import { sources, spool_files } from "../../platform/db/schema/blobs.ts";
import { blocklist } from "../../platform/db/schema/blocklist.ts";
import { takedowns } from "../../platform/db/schema/takedowns.ts";
import { anyOf, changed, NOW } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { cancelStepsOf } from "../../platform/queue/record-steps.ts";
import { emitEvents, type NewEvent } from "../../record/events/emit.ts";
import { removeSoon } from "../retention/remove-blobs.ts";
import { erase } from "./erase.ts";
import { findHits, type Hits, type Target } from "./find-hits.ts";
import { type TakedownView, viewTakedown } from "./takedown-view.ts";

export interface TakedownRequest extends Target {
  requester: string;
  reason: string;
}

/**
 * One commit blocks the target and erases it from every table. Spool files and objects go next; whatever of that fails
 * or is cut off is finished by steps that the same commit recorded.
 */
export async function takeDown(
  context: Context,
  tenantId: string,
  actor: string,
  request: TakedownRequest,
): Promise<TakedownView> {
  const { db, config } = context;
  const id = newId();
  const blobIds = await db.tenant(tenantId, (tx) => commit(tx, config, id, actor, request));
  await dropSpoolFiles(context, tenantId);
  const [failure] = await removeSoon(context, tenantId, blobIds);
  const view = await db.tenant(tenantId, (tx) => viewTakedown(tx, id));
  if (failure && view.remaining.blobs > 0) view.remaining.cause = failure.message;
  return view;
}

async function commit(tx: Tx, config: Config, id: string, actor: string, request: TakedownRequest): Promise<string[]> {
  // Writers hold this lock shared from checking the blocklist until they commit, so each is either seen here or refused.
  await tx.lock(TAKEDOWN_LOCK);
  const hits = await findHits(tx, request);
  await insertRows(tx, blocklist, [
    ...hits.contentHashes.map((hash) => ({ kind: "content" as const, hash, takedown_id: id })),
    ...hits.urlHashes.map((hash) => ({ kind: "url" as const, hash, takedown_id: id })),
  ]);
  const blob_ids = await erase(tx, config, hits);
  const { content_hash, url, requester, reason } = request;
  const erased = { item_ids: hits.items.map((item) => item.id), content_hashes: hits.contentHashes, blob_ids };
  await tx.insert(takedowns).values({ id, content_hash, url, requester, reason, actor, ...erased });
  await emitEvents(tx, eventsOf(id, hits));
  const held_item_ids = hits.items.flatMap((item) => (item.legal_hold ? [item.id] : []));
  await recordAudit(tx, actor, [
    { action: "takedown.created", subjectId: id, details: { content_hash, url, requester, reason, held_item_ids } },
    ...hits.items.map((item) => ({ action: "item.taken_down", subjectId: item.id, details: { takedown_id: id } })),
  ]);
  return blob_ids;
}

function eventsOf(takedown_id: string, { items, contentHashes }: Hits): NewEvent[] {
  return [
    ...items.flatMap(({ id, status }) => {
      const data = { takedown_id, status: "rejected", previous_status: status };
      const types = status === "published" ? ["item.unpublished", "item.taken_down"] : ["item.taken_down"];
      return types.map((type) => ({ type, itemId: id, data }));
    }),
    { type: "takedown.created", data: { takedown_id, content_hashes: contentHashes } },
  ];
}

/** This machine's copies go now. A put of one that is under way finds its blob gone, and undoes itself. */
async function dropSpoolFiles({ db, spool }: Context, tenantId: string): Promise<void> {
  const files = await db.tenant(tenantId, (tx) =>
    tx
      .select(getTableColumns(spool_files))
      .from(spool_files)
      .innerJoin(sources, eq(sources.id, spool_files.source_id))
      .where(and(eq(spool_files.spool_id, spool.id), eq(sources.deletion_reason, "takedown"))),
  );
  if (files.length === 0) return;
  for (const file of files) await spool.remove(file);
  await spool.sync();
  const ids = files.map((file) => file.id);
  await db.tenant(tenantId, async (tx) => {
    await cancelStepsOf(tx, ids);
    await tx.delete(spool_files).where(anyOf(spool_files.id, ids));
  });
}

/** Lets the hashes and URLs in again, unless another takedown blocks them too. What was erased stays erased. */
export async function liftTakedown(tx: Tx, actor: string, id: string): Promise<void> {
  const lifted = await changed(
    tx
      .update(takedowns)
      .set({ lifted_at: NOW })
      .where(and(eq(takedowns.id, id), isNull(takedowns.lifted_at))),
  );
  if (lifted === 0) return;
  await tx.delete(blocklist).where(eq(blocklist.takedown_id, id));
  await emitEvents(tx, [{ type: "takedown.lifted", data: { takedown_id: id } }]);
  await recordAudit(tx, actor, [{ action: "takedown.lifted", subjectId: id }]);
}
