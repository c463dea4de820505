import { newId } from "../../platform/db/ids.ts";
import type { ObservationRow } from "../../platform/db/schema/entities.ts";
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
export async function createDocuments(tx: Tx, items: { id: string; hints?: object | undefined }[]): Promise<void> {
  await tx.insertRaw(
    "entities",
    items.map(({ id }) => ({ id, entity_type: "document" })),
  );
  await tx.insertRaw(
    "observations",
    items.flatMap(({ id, hints }) =>
      hints ? [{ id: newId(), entity_id: id, origin: "feed", priority: 0, properties: hints }] : [],
    ),
  );
}

/**
 * The fields of each item when it shows that run. A run belongs to a source, which many items may share, so its findings
 * become an observation of an item's document when the item first shows it. The caller holds the items' locks.
 */
export async function documentFields(tx: Tx, shown: ShownRun[]): Promise<Map<string, Record<string, unknown>>> {
  if (shown.length === 0) return new Map();
  const wanted = JSON.stringify(
    shown.map(({ itemId, runId, captureId }) => ({
      id: newId(),
      entity_id: itemId,
      run_id: runId,
      capture_id: captureId,
    })),
  );
  const observations = await tx.rows<ObservationRow>(
    `with shown as (select * from json_to_recordset($1) as n(id uuid, entity_id uuid, run_id uuid, capture_id uuid)),
     known as (
       select o.* from shown, lateral (
         select * from observations where entity_id = shown.entity_id and (run_id is null or run_id = shown.run_id) offset 0) o),
     added as (
       insert into observations (id, entity_id, origin, priority, properties, evidence, run_id, source_id, capture_id, schema_version)
       select shown.id, shown.entity_id, 'run', 0, r.fields, r.evidence, r.id, r.source_id, shown.capture_id,
         (r.interpretation_config->>'schema_version')::int
       from shown, lateral (select * from runs where id = shown.run_id and fields is not null offset 0) r
       where (shown.entity_id, shown.run_id) not in (select entity_id, run_id from known where run_id is not null)
       returning *)
     select id, entity_id, origin, priority, operation, properties, withdraws_id from (table known union all table added) o`,
    [wanted],
  );
  const byEntity = new Map<string, ObservationRow[]>(shown.map(({ itemId }) => [itemId, []]));
  for (const observation of observations) byEntity.get(observation.entity_id)?.push(observation);
  const type = await getEntityType(tx, "document");
  return new Map([...byEntity].map(([itemId, own]) => [itemId, snapshotOf(type, own).fields]));
}
