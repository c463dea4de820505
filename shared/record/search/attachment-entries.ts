import type { SQL } from "drizzle-orm";
import { and, eq, isNull, not, sql } from "drizzle-orm";
import { TAKEDOWN_LOCK } from "../../platform/blocklist.ts";
import { insertRows, isAmong } from "../../platform/db/bulk.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import { sources } from "../../platform/db/schema/blobs.ts";
import { items } from "../../platform/db/schema/items.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { search_entries, search_positions } from "../../platform/db/schema/search.ts";
import { hasRow, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { lockItemEvenIfDeleted } from "../items/get-item.ts";
import { partsOf } from "./parts.ts";

// An item is also found by its attachments' text, which is indexed as further parts of the item.

/** The parts of attachments are numbered from here, which is beyond the bytes of any item's own text. */
const FIRST_ATTACHMENT_PART = 2 ** 30;

export interface UnindexedAttachment {
  id: string;
  item_id: string;
  run_id: string;
  text_hash: string | null;
}

/** Of the attachments that meet the condition, those with a text that their item is not found by. */
export function findUnindexed(tx: Tx, condition: SQL): Promise<UnindexedAttachment[]> {
  const isIndexed = hasRow(
    search_entries,
    eq(search_entries.attachment_id, attachments.id),
    eq(search_entries.text_hash, runs.text_hash),
  );
  return tx
    .select({ id: attachments.id, item_id: attachments.item_id, run_id: runs.id, text_hash: runs.text_hash })
    .from(attachments)
    .innerJoin(items, and(eq(items.id, attachments.item_id), isNull(items.released_at)))
    .innerJoin(sources, and(eq(sources.id, attachments.source_id), isNull(sources.storage_deleted_at)))
    .innerJoin(runs, eq(runs.id, sources.current_run_id))
    .where(and(condition, not(isIndexed)));
}

export async function requestAttachmentIndexing(tx: Tx, condition: SQL): Promise<void> {
  const unindexed = await findUnindexed(tx, condition);
  await recordSteps(
    tx,
    unindexed.map(({ item_id }) => ({ kind: "index", subjectId: item_id })),
    "again",
  );
}

/** Writes the parts of an attachment's text, unless that has changed or gone since it was read. */
export async function indexAttachment(tx: Tx, read: UnindexedAttachment, text: string): Promise<void> {
  const { id, item_id, text_hash } = read;
  await tx.lock(TAKEDOWN_LOCK, "shared");
  await lockItemEvenIfDeleted(tx, item_id);
  const [now] = await findUnindexed(tx, eq(attachments.id, id));
  if (now?.run_id !== read.run_id) return;
  await tx.delete(search_entries).where(eq(search_entries.attachment_id, id));
  const isOfItem = eq(search_entries.item_id, item_id);
  const { start, position } = search_entries;
  const entries = await tx
    .update(search_entries)
    .set({ in_parts: true })
    .where(isOfItem)
    .returning({ start, position });
  const common = {
    item_id,
    position: entries[0]?.position ?? ((await nextPositions(tx, 1))[0] as number),
    in_parts: true,
    title: " ",
    fields: " ",
  };
  const first = Math.max(FIRST_ATTACHMENT_PART - 1, ...entries.map((entry) => entry.start)) + 1;
  const parts = partsOf(text).map(({ start, body }, at) => {
    return { ...common, start: first + at, text_hash, body, attachment_id: id, attachment_start: start };
  });
  // Searches find an item by its first entry, which one with no words of its own does not have.
  await insertRows(tx, search_entries, entries.length > 0 ? parts : [{ ...common, start: 0, body: " " }, ...parts]);
}

export async function nextPositions(tx: Tx, count: number): Promise<number[]> {
  return valuesOf(
    tx.select({ position: sql<number>`nextval(${search_positions.seqName})` }).from(sql`generate_series(1, ${count})`),
  );
}

/** For matches whose best part is an attachment's: by item, the run with that text, and where in it the part starts. */
export async function findAttachmentParts(
  tx: Tx,
  matches: { item_id: string; start: number | null }[],
): Promise<Map<string, { run_id: string | null; start: number | null }>> {
  const wanted = matches.flatMap(({ item_id, start }) =>
    start && start >= FIRST_ATTACHMENT_PART ? { item_id, start } : [],
  );
  if (wanted.length === 0) return new Map();
  const rows = await tx
    .select({ item_id: search_entries.item_id, run_id: sources.current_run_id, start: search_entries.attachment_start })
    .from(search_entries)
    .innerJoin(attachments, eq(attachments.id, search_entries.attachment_id))
    .innerJoin(sources, eq(sources.id, attachments.source_id))
    .where(isAmong(search_entries, ["item_id", "start"], wanted));
  return new Map(rows.map((row) => [row.item_id, row]));
}
