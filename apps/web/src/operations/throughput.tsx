import { type ReactNode, useState } from "react";
import type { z } from "zod";
import type { throughputView } from "../../../../shared/operations/throughput.ts";
import { useApi } from "../api/queries.ts";
import { countOf, formatNumber } from "../format/numbers.ts";
import { formatDuration } from "../format/time.ts";
import { humanize } from "../format/words.ts";
import { Options } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import { Loaded } from "../ui/states.tsx";
import { MAIN_LINE, REFRESH_MS } from "./overview.ts";
import "./throughput.css";

type Series = z.infer<typeof throughputView>;

const SPANS = { "15": "Last 15 minutes", "60": "Last hour", "1440": "Last day" };

export function Throughput(): ReactNode {
  const [minutes, setMinutes] = useState("15");
  const [kind, setKind] = useState("interpret");
  const query = useApi("/operations/throughput", { query: { minutes: Number(minutes) }, every: () => REFRESH_MS });
  const choices = (
    <>
      <select className="control" aria-label="Stage" value={kind} onChange={({ target }) => setKind(target.value)}>
        <Options of={Object.fromEntries(MAIN_LINE.map((each) => [each, humanize(each)]))} />
      </select>
      <select
        className="control"
        aria-label="Period"
        value={minutes}
        onChange={({ target }) => setMinutes(target.value)}
      >
        <Options of={SPANS} />
      </select>
    </>
  );
  return (
    <Section title="Throughput" actions={choices}>
      <Loaded query={query}>{(series) => <Chart series={series} kind={kind} />}</Loaded>
    </Section>
  );
}

function Chart({ series, kind }: { series: Series; kind: string }): ReactNode {
  const bars = series.points.map(({ at, done, failed }) => ({ at, done: done[kind] ?? 0, failed: failed[kind] ?? 0 }));
  const top = roundedUp(Math.max(1, ...bars.map((bar) => bar.done + bar.failed)));
  const total = (part: "done" | "failed"): string => formatNumber(bars.reduce((sum, bar) => sum + bar[part], 0));
  const ticks = [0, 0.5, 1].flatMap((share) => bars[Math.round(share * (bars.length - 1))]?.at ?? []);
  return (
    <figure className="card padded chart">
      <figcaption className="cluster">
        <span className="chart-key tone-good">{total("done")} done</span>
        <span className="chart-key tone-bad">{total("failed")} failed</span>
        <span>Each bar is {formatDuration(series.step_seconds * 1000)}.</span>
      </figcaption>
      <div className="chart-scale" aria-hidden>
        <span>{formatNumber(top)}</span>
        <span>{formatNumber(top / 2)}</span>
        <span>0</span>
      </div>
      <svg
        viewBox={`0 0 ${bars.length} ${top}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`Steps of ${kind} over time`}
      >
        {bars.map(({ at, done, failed }, index) => (
          <g key={at}>
            <title>{`${clockOf(at)}: ${countOf(done, "step")} done, ${failed} failed`}</title>
            <rect className="tone-good" x={index + 0.12} width={0.76} y={top - done} height={done} />
            <rect className="tone-bad" x={index + 0.12} width={0.76} y={top - done - failed} height={failed} />
          </g>
        ))}
      </svg>
      <div className="chart-times" aria-hidden>
        {[...new Set(ticks)].map((at) => (
          <span key={at}>{clockOf(at)}</span>
        ))}
      </div>
    </figure>
  );
}

/** To a number whose half is round too. */
function roundedUp(value: number): number {
  const step = 2 * 10 ** Math.max(0, Math.floor(Math.log10(value / 2)));
  return Math.ceil(value / step) * step;
}

function clockOf(time: string): string {
  return new Date(time).toLocaleTimeString(undefined, { timeStyle: "short" });
}
