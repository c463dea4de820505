import { and, eq } from "drizzle-orm";
import { given, givenRows, updateRows } from "../../platform/db/bulk.ts";
import { items } from "../../platform/db/schema/items.ts";
import { rules } from "../../platform/db/schema/rules.ts";
import { anyOf, coalesce, NOW, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { recordSteps } from "../../platform/queue/record-steps.ts";
import { documentFields, type ShownRun } from "../entities/documents.ts";
import { emitEvents, type NewEvent } from "../events/emit.ts";
import { hasStopped } from "../items/expiry.ts";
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
    return { id: item.id, ...state, fields: fields.get(item.id), version: item.version + Number(seenChange) };
  });
  const ids = rows.map((row) => row.id);
  await tx
    .update(items)
    .set({
      stage: given(items.stage),
      error: given(items.error),
      capture_id: given(items.capture_id),
      run_id: given(items.run_id),
      has_update: given(items.has_update),
      version: given(items.version),
      fields: coalesce(given(items.fields), items.fields),
      stage_since: when(eq(items.stage, given(items.stage)), items.stage_since, NOW),
    })
    .from(givenRows(items, rows))
    .where(and(eq(items.id, given(items.id)), anyOf(items.id, ids)));
  const toIndex = changes.filter(({ item, state }) => item.run_id !== state.run_id || state.stage === "ready");
  await indexItems(
    tx,
    toIndex.map(({ item }) => item.id),
  );
  await emitEvents(tx, changes.flatMap(eventsOf));
  await requestRules(tx, changes);
}

/** Rules see an item whenever it becomes ready. The same step approves an item that was added with `approve`. */
async function requestRules(tx: Tx, changes: Change[]): Promise<void> {
  const ready = changes.filter(({ item, state }) => state.stage === "ready" && item.stage !== "ready");
  const hasRules =
    ready.length > 0 &&
    (await tx.select({ id: rules.id }).from(rules).where(eq(rules.enabled, true)).limit(1)).length > 0;
  const due = [
    ...(hasRules ? ready : []),
    ...changes.filter(({ item, state }) => item.options.approve_as && hasStopped(state.stage)),
  ];
  await recordSteps(
    tx,
    due.map(({ item }) => ({ kind: "rules", subjectId: item.id, priority: item.priority })),
    "again",
  );
}

/** Works the fields of locked items out again, after their observations or the run that they show changed. */
export async function refreshFields(tx: Tx, shown: ShownRun[]): Promise<void> {
  const fields = await documentFields(tx, shown);
  await updateRows(
    tx,
    items,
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
