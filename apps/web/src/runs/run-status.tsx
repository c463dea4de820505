import type { ReactNode } from "react";
import type { RunView } from "../../../../shared/record/runs/run-view.ts";
import { humanize } from "../format/words.ts";
import { Badge } from "../ui/notice.tsx";

export function RunStatus({ run: { status } }: { run: RunView }): ReactNode {
  return (
    <Badge tone={status === "failed" ? "bad" : status === "completed" ? "good" : "plain"}>{humanize(status)}</Badge>
  );
}
