import type { ReactNode } from "react";
import { formatNumber } from "../format/numbers.ts";
import { formatDuration } from "../format/time.ts";
import { humanize } from "../format/words.ts";
import { Badge } from "../ui/notice.tsx";
import { MAIN_LINE, type Overview, type Stage } from "./overview.ts";
import "./pipeline.css";

export function Pipeline({ stages, holds }: Pick<Overview, "stages" | "holds">): ReactNode {
  const main = MAIN_LINE.flatMap((kind) => stages.filter((stage) => stage.kind === kind));
  return (
    <section className="stack" aria-label="Pipeline">
      <ol className="pipeline">
        {main.map((stage) => (
          <li key={stage.kind} className="card" data-stuck={stage.no_worker}>
            <div className="cluster apart">
              <h2 className="minor">{humanize(stage.kind)}</h2>
              <State stage={stage} holds={holds} />
            </div>
            <p>
              <strong>{formatNumber(stage.waiting + stage.delayed + stage.parked)}</strong> waiting
            </p>
            <dl>
              <dt>Running</dt>
              <dd>{formatNumber(stage.running)}</dd>
              <dt>Rate</dt>
              <dd>{rateOf(stage)}</dd>
              <dt>Oldest wait</dt>
              <dd>{oldestOf(stage) ?? "–"}</dd>
            </dl>
          </li>
        ))}
      </ol>
      <ul className="card side-stages">
        {stages
          .filter((stage) => !main.includes(stage))
          .map((stage) => (
            <li key={stage.kind}>
              <strong>{stage.kind === "gc" ? "Collect" : humanize(stage.kind)}</strong>{" "}
              {!isIdle(stage) && <State stage={stage} holds={holds} />}
              <p className="soft">
                {formatNumber(stage.waiting + stage.delayed + stage.parked)} waiting · {rateOf(stage)}
                {oldestOf(stage) && ` · oldest ${oldestOf(stage)}`}
              </p>
            </li>
          ))}
      </ul>
    </section>
  );
}

function State({ stage, holds }: { stage: Stage; holds: Overview["holds"] }): ReactNode {
  const held = holds.reduce((sum, hold) => sum + (hold.kind === stage.kind ? hold.waiting : 0), 0);
  if (stage.no_worker) return <Badge tone="bad">No worker</Badge>;
  if (stage.parked > 0) return <Badge tone="bad">{formatNumber(stage.parked)} parked</Badge>;
  if (stage.running > 0 || stage.waiting > held) return <Badge tone="good">Working</Badge>;
  if (held > 0) return <Badge tone="warn">Paused</Badge>;
  return stage.delayed > 0 ? <Badge tone="warn">To retry</Badge> : <Badge>Idle</Badge>;
}

function isIdle({ waiting, running, delayed, parked }: Stage): boolean {
  return waiting + running + delayed + parked === 0;
}

function rateOf(stage: Stage): string {
  return `${formatNumber(stage.done_per_minute)}/min`;
}

function oldestOf({ oldest_wait_seconds }: Stage): string | undefined {
  return oldest_wait_seconds === null ? undefined : formatDuration(oldest_wait_seconds * 1000);
}
