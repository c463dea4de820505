import { desc, eq } from "drizzle-orm";
import { takenDown } from "../../platform/blocklist.ts";
import { idAfter } from "../../platform/db/ids.ts";
import type { ObservationRow } from "../../platform/db/schema/entities.ts";
import { entities, observations } from "../../platform/db/schema/entities.ts";
import { items } from "../../platform/db/schema/items.ts";
import { plus, valuesOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { PRIORITY_OF } from "../entities/observation.ts";
import { emitEvents } from "../events/emit.ts";
import { lockItemEvenIfDeleted } from "../items/get-item.ts";
import { refreshFields } from "./apply-states.ts";

type NewObservation = Pick<ObservationRow, "entity_id" | "properties" | "actor"> &
  Partial<Pick<ObservationRow, "operation" | "withdraws_id" | "reason" | "source_id" | "schema_version">> & {
    origin: "structured" | "correction";
  };

/** Adds what a person or program says of an entity. If that is an item's document, the item follows at once. */
export async function addObservation(tx: Tx, given: NewObservation, how?: "silently"): Promise<string> {
  const item = await lockItemEvenIfDeleted(tx, given.entity_id);
  if (item?.error?.code === "TAKEN_DOWN") throw takenDown();
  await tx.select({ id: entities.id }).from(entities).where(eq(entities.id, given.entity_id)).for("no key update");
  // Ids order observations, so the later one must have the greater id even if this machine's clock is behind.
  const [last] = await valuesOf(
    tx
      .select({ id: observations.id })
      .from(observations)
      .where(eq(observations.entity_id, given.entity_id))
      .orderBy(desc(observations.id))
      .limit(1),
  );
  const row = { id: idAfter(last), priority: PRIORITY_OF[given.origin], ...given };
  if (row.properties.published_at && item)
    row.properties = { ...row.properties, published_at: asInstant(row.properties.published_at) };
  await tx.insert(observations).values(row);

  const data = { entity_id: given.entity_id, observation_id: row.id, origin: given.origin };
  if (item) {
    await refreshFields(tx, [{ itemId: item.id, runId: item.run_id, captureId: item.capture_id }]);
    await tx
      .update(items)
      .set({ version: plus(items.version, 1) })
      .where(eq(items.id, item.id));
    if (!how)
      await emitEvents(tx, [{ type: "item.corrected", itemId: item.id, data: { ...data, status: item.status } }]);
  } else await emitEvents(tx, [{ type: "entity.observed", data }]);
  return row.id;
}

function asInstant(value: unknown): unknown {
  const time = new Date(String(value));
  return Number.isNaN(time.getTime()) ? value : time.toISOString();
}
