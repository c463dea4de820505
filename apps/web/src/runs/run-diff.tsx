import type { ReactNode } from "react";
import { useApi } from "../api/queries.ts";
import { Loaded } from "../ui/states.tsx";
import { allChanges } from "./all-changes.ts";
import { Changes } from "./changes.tsx";

export function RunDiff({ before, after }: { before: string; after: string }): ReactNode {
  return (
    <Loaded query={useApi(`/runs/${before}/diff/${after}`)}>
      {(diff) => {
        const all = allChanges(diff);
        return (
          <div className="card padded stack">
            {all.length > 0 && <Changes changes={all} />}
            <p className="soft small">
              {all.length === 0 && "No field differs. "}
              {diff.text_changed ? "The text differs." : "The text is the same."}
            </p>
          </div>
        );
      }}
    </Loaded>
  );
}
