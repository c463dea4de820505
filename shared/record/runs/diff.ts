import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { LarderError } from "../../base/errors/larder-error.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { entitiesFoundBy, getRun, type RunEntity, runEntity } from "./run-detail.ts";

export const fieldChange = z.object({ field: z.string(), before: z.unknown(), after: z.unknown() });
export type FieldChange = z.infer<typeof fieldChange>;

export const entityChanges = z.object({
  added: z.array(runEntity),
  removed: z.array(runEntity),
  changed: z.array(runEntity.pick({ entity_id: true, entity_type: true }).extend({ changes: z.array(fieldChange) })),
});
export type EntityChanges = z.infer<typeof entityChanges>;

export const runDiff = z.object({
  run_id: z.uuid().describe("The run that `before` refers to."),
  other_run_id: z.uuid().describe("The run that `after` refers to."),
  changes: z.array(fieldChange),
  config_changes: z.array(fieldChange),
  text_changed: z.boolean(),
  entities: entityChanges,
});
export type RunDiff = z.infer<typeof runDiff>;

/** A missing field is null. */
export function diffFields(before: object | null, after: object | null): FieldChange[] {
  const [old, now] = [new Map(Object.entries(before ?? {})), new Map(Object.entries(after ?? {}))];
  return [...new Set([...old.keys(), ...now.keys()])]
    .sort()
    .map((field) => ({ field, before: old.get(field) ?? null, after: now.get(field) ?? null }))
    .filter((change) => !isDeepStrictEqual(change.before, change.after));
}

export function diffEntities(old: RunEntity[], now: RunEntity[]): EntityChanges {
  // An entity of a type with no identity fields has a new id in every run.
  const counterpart = (entity: RunEntity, among: RunEntity[]): RunEntity | undefined =>
    among.find(
      ({ entity_id, entity_type, properties }) =>
        entity_id === entity.entity_id ||
        (entity_type === entity.entity_type && isDeepStrictEqual(properties, entity.properties)),
    );
  return {
    added: now.filter((entity) => !counterpart(entity, old)),
    removed: old.filter((entity) => !counterpart(entity, now)),
    changed: now.flatMap((entity) => {
      const changes = diffFields((counterpart(entity, old) ?? entity).properties, entity.properties);
      return changes.length > 0 ? [{ entity_id: entity.entity_id, entity_type: entity.entity_type, changes }] : [];
    }),
  };
}

export async function diffRuns(tx: Tx, id: string, otherId: string): Promise<RunDiff> {
  const [before, after] = [await getRun(tx, id), await getRun(tx, otherId)];
  for (const run of [before, after].filter(({ status }) => status !== "completed")) {
    const message = `The run ${run.id} is ${run.status}. Only completed runs have a result to compare.`;
    throw new LarderError("RUN_NOT_COMPLETED", message, { status: 409 });
  }
  return {
    run_id: id,
    other_run_id: otherId,
    changes: diffFields(before.fields, after.fields),
    config_changes: diffFields(before.interpretation_config, after.interpretation_config),
    text_changed: before.text_hash !== after.text_hash,
    entities: diffEntities(await entitiesFoundBy(tx, id), await entitiesFoundBy(tx, otherId)),
  };
}
