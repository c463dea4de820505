import { and, eq, isNull, not } from "drizzle-orm";
import { z } from "zod";
import { insertRows } from "../../platform/db/bulk.ts";
import { VECTOR_WIDTHS } from "../../platform/db/pgvector.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { artifacts } from "../../platform/db/schema/runs.ts";
import { passages } from "../../platform/db/schema/similarity.ts";
import { anyOf, hasRowByIndex } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { ARTIFACT_IS_HELD } from "../artifacts/read.ts";
import { lockItemEvenIfDeleted } from "../items/get-item.ts";

const embeddingArtifact = z.object({
  model: z.string(),
  passages: z.array(z.object({ start: z.int(), end: z.int(), vector: z.array(z.number()) })),
});

/** A statement of this many stays at a few megabytes. */
const ROWS_A_STATEMENT = 200;

/** Of length 1, and padded with zeros to a width that can have an index. Neither changes a cosine. */
export function normalised(vector: number[]): number[] {
  const length = Math.sqrt(vector.reduce((sum, value) => sum + value * value, 0)) || 1;
  const width = VECTOR_WIDTHS.find((each) => each >= vector.length) ?? vector.length;
  // Postgres refuses a number that is too small for its type.
  return Array.from({ length: width }, (_, at) => Number(((vector[at] ?? 0) / length).toFixed(7)));
}

/** Those of the items whose run has an embedding that is not in `passages` yet. */
export async function withoutPassages(
  tx: Tx,
  among: { id: string }[],
): Promise<Pick<ItemRow, "id" | "run_id" | "priority">[]> {
  if (among.length === 0) return [];
  return tx
    .select({ id: items.id, run_id: items.run_id, priority: items.priority })
    .from(items)
    .where(
      and(
        anyOf(
          items.id,
          among.map(({ id }) => id),
        ),
        isNull(items.released_at),
        hasRowByIndex(artifacts, eq(artifacts.run_id, items.run_id), eq(artifacts.name, "embedding"), ARTIFACT_IS_HELD),
        not(hasRowByIndex(passages, eq(passages.item_id, items.id), eq(passages.run_id, items.run_id))),
      ),
    );
}

/** Replaces the item's passages, unless it has stopped showing that run since the artifact was read. */
export async function writePassages(tx: Tx, itemId: string, runId: string, artifact: string): Promise<void> {
  await lockItemEvenIfDeleted(tx, itemId);
  const [item] = await withoutPassages(tx, [{ id: itemId }]);
  if (item?.run_id !== runId) return;
  const { model, passages: embedded } = embeddingArtifact.parse(JSON.parse(artifact));
  const rows = embedded.map(({ start, end, vector: given }) => {
    const vector = normalised(given);
    return { item_id: itemId, run_id: runId, start, end, model, width: vector.length, vector };
  });
  // An item without a row would be indexed again for ever.
  if (rows.length === 0) rows.push({ item_id: itemId, run_id: runId, start: 0, end: 0, model, width: 0, vector: [] });
  await tx.delete(passages).where(eq(passages.item_id, itemId));
  for (let at = 0; at < rows.length; at += ROWS_A_STATEMENT)
    await insertRows(tx, passages, rows.slice(at, at + ROWS_A_STATEMENT));
}
