import { and, eq, isNotNull, isNull, not, or, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { given, insertRows } from "../../platform/db/bulk.ts";
import { newId } from "../../platform/db/ids.ts";
import { entities, observations } from "../../platform/db/schema/entities.ts";
import { runs } from "../../platform/db/schema/runs.ts";
import { anyOf, columnOfRow, hasRowByIndex, list } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { getEntityType } from "./registry.ts";
import { snapshotOf } from "./snapshot.ts";

export interface ShownRun {
  /** Also the id of its document entity. */
  itemId: string;
  runId: string | null;
  captureId: string | null;
}

/** Makes the document entities of new items, with what their feed says of them. */
export async function createDocuments(
  tx: Tx,
  items: { id: string; hints?: Record<string, unknown> | undefined }[],
): Promise<void> {
  if (items.length === 0) return;
  await insertRows(
    tx,
    entities,
    items.map(({ id }) => ({ id, entity_type: "document" })),
  );
  const hinted = items.flatMap(({ id, hints }) =>
    hints ? [{ id: newId(), entity_id: id, origin: "feed" as const, priority: 0, properties: hints }] : [],
  );
  if (hinted.length > 0) await insertRows(tx, observations, hinted);
}

/**
 * The fields of each item when it shows that run. A run belongs to a source, which many items may share, so its findings
 * become an observation of an item's document when the item first shows it. The caller holds the items' locks.
 */
export async function documentFields(tx: Tx, shown: ShownRun[]): Promise<Map<string, Record<string, unknown>>> {
  if (shown.length === 0) return new Map();
  await observeRuns(tx, shown);
  const runIds = new Map(shown.map(({ itemId, runId }) => [itemId, runId]));
  const { id, entity_id, origin, priority, operation, properties, withdraws_id, run_id } = observations;
  const found = await tx
    .select({ id, entity_id, origin, priority, operation, properties, withdraws_id, run_id })
    .from(observations)
    .where(
      and(
        anyOf(entity_id, [...runIds.keys()]),
        or(isNull(run_id), sql`(${run_id} = any(${list(runIds.values())})) is true`),
      ),
    );
  const byEntity = new Map<string, typeof found>(shown.map(({ itemId }) => [itemId, []]));
  for (const each of found) {
    if (each.run_id === null || each.run_id === runIds.get(each.entity_id)) byEntity.get(each.entity_id)?.push(each);
  }
  const type = await getEntityType(tx, "document");
  return new Map([...byEntity].map(([itemId, own]) => [itemId, snapshotOf(type, own).fields]));
}

/** Copies each run's findings into an observation of the item's document, unless it has that one already. */
async function observeRuns(tx: Tx, shown: ShownRun[]): Promise<void> {
  const rows = shown.flatMap(({ itemId, runId, captureId }) =>
    runId === null
      ? []
      : {
          id: newId(),
          entity_id: itemId,
          run_id: runId,
          capture_id: captureId,
          origin: "run" as const,
          priority: 0,
          properties: {},
        },
  );
  if (rows.length === 0) return;
  const ofRun = <C extends PgColumn>(column: C) => columnOfRow(column, given(observations.run_id));
  const isKnown = hasRowByIndex(
    observations,
    eq(observations.entity_id, given(observations.entity_id)),
    eq(observations.run_id, given(observations.run_id)),
  );
  await insertRows(
    tx,
    observations,
    rows,
    {
      properties: ofRun(runs.fields),
      evidence: ofRun(runs.evidence),
      source_id: ofRun(runs.source_id),
      schema_version: sql`(${ofRun(runs.interpretation_config)} ->> 'schema_version')::int`,
    },
    and(not(isKnown), isNotNull(ofRun(runs.fields))),
  );
}
