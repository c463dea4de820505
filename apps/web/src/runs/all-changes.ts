import type { FieldChange, RunDiff } from "../../../../shared/record/runs/diff.ts";
import type { RunEntity } from "../../../../shared/record/runs/run-detail.ts";
import { entityName } from "../entities/entity-name.ts";
import { shortId } from "../format/words.ts";

/** What differs between two runs, as rows: the document's fields, the entities mentioned, and their fields. */
export function allChanges({ changes, entities }: Pick<RunDiff, "changes" | "entities">): FieldChange[] {
  const { added, removed, changed } = entities;
  const mentions = { field: "mentions", before: removed.map(nameOf), after: added.map(nameOf) };
  const ofEntities = changed.flatMap(({ entity_id, entity_type, changes: own }) =>
    own.map((change) => ({ ...change, field: `${entity_type} ${shortId(entity_id)}: ${change.field}` })),
  );
  return [...changes, ...(removed.length + added.length > 0 ? [mentions] : []), ...ofEntities];
}

function nameOf({ entity_id, properties }: RunEntity): string {
  return entityName({ id: entity_id, snapshot: properties });
}
