import { Check, Play, RefreshCw, Undo2, X } from "lucide-react";
import type { ReactNode } from "react";
import type { BackfillView } from "../../../../shared/review/backfills/backfill-view.ts";
import { api } from "../api/client.ts";
import { useApi } from "../api/queries.ts";
import { countOf, formatCost, formatNumber } from "../format/numbers.ts";
import { configName } from "../runs/config-name.ts";
import { Action } from "../ui/action.tsx";
import { Figures } from "../ui/facts.tsx";
import { Meter, Notice } from "../ui/notice.tsx";
import { Page } from "../ui/page.tsx";
import { Loaded } from "../ui/states.tsx";
import { BackfillDiff } from "./backfill-diff.tsx";
import { BackfillStatus, doneCount, scopeOf } from "./backfill-labels.tsx";
import { Score } from "./backfill-score.tsx";

export function BackfillPage({ id }: { id: string }): ReactNode {
  const query = useApi(`/backfills/${id}`, { every: ({ status }) => status === "running" && 1000 });
  return <Loaded query={query}>{(backfill) => <Backfill backfill={backfill} />}</Loaded>;
}

function Backfill({ backfill }: { backfill: BackfillView }): ReactNode {
  const { progress, cost, projected_cost, projected_tokens } = backfill;
  const hasRest = progress.held + progress.remaining > 0;
  const projection =
    projected_cost === null ? projected_tokens && countOf(projected_tokens, "token") : formatCost(projected_cost);
  const figures = {
    Sources: `${formatNumber(doneCount(backfill))} of ${formatNumber(progress.total)}`,
    "Failed or skipped": formatNumber(progress.failed + progress.skipped),
    Tokens: formatNumber(backfill.input_tokens + backfill.output_tokens),
    "Cost so far": cost !== null && formatCost(cost),
    "The rest, projected": hasRest && (projection || null),
  };
  const lead = (
    <div className="cluster">
      <BackfillStatus backfill={backfill} /> {scopeOf(backfill)}
    </div>
  );
  return (
    <Page
      title={configName(backfill.interpretation_config)}
      lead={lead}
      back={{ href: "/backfills", label: "Backfills" }}
      actions={<Actions backfill={backfill} />}
    >
      {backfill.waiting && <Notice tone="warn">{backfill.waiting.message}</Notice>}
      {backfill.status === "running" && (
        <Meter label="Progress" value={doneCount(backfill)} max={progress.total - progress.held} />
      )}
      <Figures of={figures} />
      <Score key={backfill.status} id={backfill.id} isRunning={backfill.status === "running"} />
      <BackfillDiff backfill={backfill} />
    </Page>
  );
}

function Actions({ backfill: { id, status, progress } }: { backfill: BackfillView }): ReactNode {
  const post =
    (verb: "cancel" | "resume" | "promote" | "rollback", body?: { retry_failed: boolean }) => (): Promise<unknown> =>
      api.post(`/backfills/${id}/${verb}`, body);
  const promote = {
    title: `Promote ${countOf(progress.completed, "run")}?`,
    text: "Items under review show the new results. Approved and published ones stay pinned, and are marked as having an update. You can roll this back.",
    verb: "Promote",
  };
  const rollBack = {
    title: "Roll this backfill back?",
    text: "The runs that it replaced become current again.",
    verb: "Roll back",
  };
  const canResume = status === "cancelled" || (status === "completed" && progress.held > 0);
  return (
    <>
      {status === "running" && (
        <Action needs="manage" icon={X} run={post("cancel")}>
          Cancel
        </Action>
      )}
      {canResume && (
        <Action needs="manage" variant="primary" icon={Play} run={post("resume")}>
          Run the rest
        </Action>
      )}
      {status === "completed" && progress.failed > 0 && (
        <Action needs="manage" icon={RefreshCw} run={post("resume", { retry_failed: true })}>
          Retry the failed{progress.held > 0 && ", and run the rest"}
        </Action>
      )}
      {status === "completed" && progress.completed > 0 && (
        <Action
          needs="manage"
          variant={canResume ? "plain" : "primary"}
          icon={Check}
          confirm={promote}
          run={post("promote")}
          done="Promoted"
        >
          Promote
        </Action>
      )}
      {status === "promoted" && (
        <Action needs="manage" icon={Undo2} confirm={rollBack} run={post("rollback")} done="Rolled back">
          Roll back
        </Action>
      )}
    </>
  );
}
