import type { Tx } from "../../platform/db/transaction.ts";
import { documentFields, type ShownRun } from "../entities/documents.ts";
import { emitEvents, type NewEvent } from "../events/emit.ts";
import { indexItems } from "../search/entries.ts";
import type { ItemFacts, ItemState } from "./next-state.ts";

interface Change {
  item: ItemFacts;
  state: ItemState;
}

/** Writes the states that differ from the items' own, with the fields and events that follow from them. */
export async function applyStates(tx: Tx, all: Change[]): Promise<void> {
  const changes = all.filter(isChange);
  if (changes.length === 0) return;
  const fields = await documentFields(
    tx,
    changes
      .filter(({ item, state }) => item.run_id !== state.run_id)
      .map(({ item, state }) => ({ itemId: item.id, runId: state.run_id, captureId: state.capture_id })),
  );
  const rows = changes.map(({ item, state }) => {
    // What waits behind has_update may have changed too, and an approval would adopt it.
    const seenChange =
      item.run_id !== state.run_id ||
      item.has_update !== state.has_update ||
      (item.has_update && item.stage !== state.stage);
    return { id: item.id, ...state, fields: fields.get(item.id) ?? null, version: item.version + Number(seenChange) };
  });
  await tx.run(
    `update items i set stage = n.stage, error = n.error, capture_id = n.capture_id, run_id = n.run_id,
       has_update = n.has_update, version = n.version, fields = coalesce(n.fields, i.fields),
       stage_since = case when i.stage = n.stage then i.stage_since else now() end
     from json_populate_recordset(null::items, $1) n where i.id = n.id and i.id = any($2)`,
    [JSON.stringify(rows), rows.map((row) => row.id)],
  );
  const toIndex = changes.filter(({ item, state }) => item.run_id !== state.run_id || state.stage === "ready");
  await indexItems(
    tx,
    toIndex.map(({ item }) => item.id),
  );
  await emitEvents(tx, changes.flatMap(eventsOf));
}

/** Works the fields of locked items out again, after their observations or the run that they show changed. */
export async function refreshFields(tx: Tx, shown: ShownRun[]): Promise<void> {
  const fields = await documentFields(tx, shown);
  await tx.updateRaw(
    "items",
    [...fields].map(([id, value]) => ({ id, fields: value })),
  );
  await indexItems(tx, [...fields.keys()]);
}

function isChange({ item, state }: Change): boolean {
  const keys = ["stage", "capture_id", "run_id", "has_update"] as const;
  return keys.some((key) => item[key] !== state[key]) || item.error?.code !== state.error?.code;
}

function eventsOf({ item, state }: Change): NewEvent[] {
  if (item.hidden) return [];
  const event = (type: string, data: object = {}): NewEvent => {
    return {
      type,
      itemId: item.id,
      data: { status: item.status, capture_id: state.capture_id, run_id: state.run_id, ...data },
    };
  };
  const events: NewEvent[] = [];
  if (state.error && state.error.code !== item.error?.code)
    events.push(event(`item.${state.stage}`, { code: state.error.code }));
  if (state.stage === "ready" && item.stage !== "ready" && item.run_id === null) events.push(event("item.ready"));
  else if (item.run_id !== state.run_id) events.push(event(item.run_id === null ? "item.ready" : "item.updated"));
  if (state.has_update && !item.has_update) events.push(event("item.update_available"));
  return events;
}
