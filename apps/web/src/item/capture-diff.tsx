import type { ReactNode } from "react";
import type { CaptureDiff as Comparison } from "../../../../shared/record/items/compare-captures.ts";
import { useApi } from "../api/queries.ts";
import { Added, Removed } from "../runs/changes.tsx";
import { Loaded, Nothing } from "../ui/states.tsx";

export function CaptureDiff({ before, after }: { before: string; after: string }): ReactNode {
  return (
    <Loaded query={useApi(`/captures/${before}/diff/${after}`)}>
      {({ text_changed, hunks }) => {
        if (text_changed === null) return <Nothing>The texts can be compared once both have been interpreted.</Nothing>;
        if (!text_changed) return <Nothing>The bytes differ, but the text is the same.</Nothing>;
        return <Hunks hunks={hunks} />;
      }}
    </Loaded>
  );
}

export function Hunks({ hunks }: Pick<Comparison, "hunks">): ReactNode {
  if (!hunks) return <Nothing>Too much of the text differs to show it line by line.</Nothing>;
  if (hunks.length === 0) return <Nothing>The texts are the same.</Nothing>;
  return (
    <div className="card padded stack">
      {hunks.map((hunk) => (
        <div key={hunk.before_line} className="stack tight">
          <p className="soft small">From line {hunk.after_line}</p>
          {Object.entries(hunk.lines).map(([place, line]) => (
            <Line key={place} sign={line.charAt(0)} text={withCellsApart(line.slice(1))} />
          ))}
        </div>
      ))}
    </div>
  );
}

function Line({ sign, text }: { sign: string; text: string }): ReactNode {
  if (text.trim() === "") return null;
  if (sign === "+") return <Added>{text}</Added>;
  return sign === "-" ? (
    <Removed>{text}</Removed>
  ) : (
    <p className="unchanged" dir="auto">
      {text}
    </p>
  );
}

/** Outside its table, a row's tabs line up with nothing, and can shrink until two cells read as one. */
function withCellsApart(line: string): string {
  return line.replace(/(?<=[^\t])\t+/g, " · ");
}
