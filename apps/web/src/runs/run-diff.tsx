import type { ReactNode } from "react";
import type { z } from "zod";
import type { runDiff } from "../../../../shared/runs/diff.ts";
import type { RunEntity } from "../../../../shared/runs/run-detail.ts";
import { useApi } from "../api/queries.ts";
import { entityName } from "../entities/entity-name.ts";
import { Loaded } from "../ui/states.tsx";
import { Changes } from "./changes.tsx";

export function RunDiff({ before, after }: { before: string; after: string }): ReactNode {
  return (
    <Loaded query={useApi<z.infer<typeof runDiff>>(`/runs/${before}/diff/${after}`)}>
      {({ changes, text_changed, entities }) => {
        const mentions = { field: "mentions", before: entities.removed.map(nameOf), after: entities.added.map(nameOf) };
        const all = [...changes, ...(entities.removed.length + entities.added.length > 0 ? [mentions] : [])];
        return (
          <div className="card padded stack">
            {all.length > 0 && <Changes changes={all} />}
            <p className="soft small">
              {all.length === 0 && "No field differs. "}
              {text_changed ? "The text differs." : "The text is the same."}
            </p>
          </div>
        );
      }}
    </Loaded>
  );
}

function nameOf({ entity_id, properties }: RunEntity): string {
  return entityName({ id: entity_id, snapshot: properties });
}
