import type { ReactNode } from "react";
import type { FieldChange } from "../../../../shared/record/runs/diff.ts";
import { formatValue, humanize } from "../format/words.ts";
import "./changes.css";

export function Changes({ changes }: { changes: FieldChange[] }): ReactNode {
  return (
    <dl className="changes">
      {changes.map(({ field, before, after }) => (
        <div key={field}>
          <dt>{humanize(field)}</dt>
          <dd>
            {formatValue(before) && <Removed>{formatValue(before)}</Removed>}
            {formatValue(after) && <Added>{formatValue(after)}</Added>}
          </dd>
        </div>
      ))}
    </dl>
  );
}

export function Removed({ children }: { children: string }): ReactNode {
  return (
    <del className="change tone-bad" dir="auto">
      {children}
    </del>
  );
}

export function Added({ children }: { children: string }): ReactNode {
  return (
    <ins className="change tone-good" dir="auto">
      {children}
    </ins>
  );
}
