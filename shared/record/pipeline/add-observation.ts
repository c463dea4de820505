import { takenDown } from "../../platform/blocklist.ts";
import { idAfter } from "../../platform/db/ids.ts";
import type { ObservationRow } from "../../platform/db/schema/entities.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY_OF } from "../entities/observation.ts";
import { emitEvents } from "../events/emit.ts";
import { refreshFields } from "./apply-states.ts";

type Given = Pick<ObservationRow, "entity_id" | "properties" | "actor"> &
  Partial<Pick<ObservationRow, "operation" | "withdraws_id" | "reason" | "source_id" | "schema_version">> & {
    origin: "structured" | "correction";
  };

/** Adds what a person or program says of an entity. If that is an item's document, the item follows at once. */
export async function addObservation(tx: Tx, given: Given): Promise<string> {
  const item = await tx.row<ItemRow>("select * from items where id = $1 for no key update", [given.entity_id]);
  if (item?.error?.code === "TAKEN_DOWN") throw takenDown();
  await tx.run("select from entities where id = $1 for no key update", [given.entity_id]);
  // Ids order observations, so the later one must have the greater id even if this machine's clock is behind.
  const [last] = await tx.ids("select id from observations where entity_id = $1 order by id desc limit 1", [
    given.entity_id,
  ]);
  const row = { id: idAfter(last), priority: PRIORITY_OF[given.origin], ...given };
  if (row.properties.published_at && item)
    row.properties = { ...row.properties, published_at: asInstant(row.properties.published_at) };
  await tx.insertRaw("observations", [row]);

  const data = { entity_id: given.entity_id, observation_id: row.id, origin: given.origin };
  if (item) {
    await refreshFields(tx, [{ itemId: item.id, runId: item.run_id, captureId: item.capture_id }]);
    await tx.run("update items set version = version + 1 where id = $1", [item.id]);
    await emitEvents(tx, [{ type: "item.corrected", itemId: item.id, data: { ...data, status: item.status } }]);
  } else await emitEvents(tx, [{ type: "entity.observed", data }]);
  return row.id;
}

function asInstant(value: unknown): unknown {
  const time = new Date(String(value));
  return Number.isNaN(time.getTime()) ? value : time.toISOString();
}
