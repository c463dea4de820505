import type { ReactNode } from "react";
import { Link } from "wouter";
import type { RunDetail } from "../../../../shared/record/runs/run-detail.ts";
import { API } from "../api/client.ts";
import { useApi } from "../api/queries.ts";
import { formatCost, formatNumber, formatPercent, formatSize } from "../format/numbers.ts";
import { formatDuration } from "../format/time.ts";
import { formatValue, humanize } from "../format/words.ts";
import { Facts, Figures } from "../ui/facts.tsx";
import { Badge, Notice } from "../ui/notice.tsx";
import { Page, Section } from "../ui/page.tsx";
import { Loaded } from "../ui/states.tsx";
import { Time } from "../ui/time.tsx";
import { configName } from "./config-name.ts";
import { RunStatus } from "./run-status.tsx";

export function RunPage({ id }: { id: string }): ReactNode {
  const query = useApi(`/runs/${id}`, { every: (run) => !run.finished_at && 1000 });
  return <Loaded query={query}>{(run) => <Run run={run} />}</Loaded>;
}

function Run({ run }: { run: RunDetail }): ReactNode {
  const lead = (
    <div className="cluster">
      <RunStatus run={run} /> {run.is_current && <Badge>Current</Badge>} <Time at={run.created_at} />
      {run.backfill_id && <Link href={`/backfills/${run.backfill_id}`}>Part of a backfill</Link>}
    </div>
  );
  const figures = {
    Extraction: humanize(run.extraction_completeness ?? "none"),
    Confidence: run.confidence !== null && formatPercent(run.confidence),
    Took: run.duration_ms !== null && formatDuration(run.duration_ms),
    Tokens: run.input_tokens !== null && formatNumber(run.input_tokens + (run.output_tokens ?? 0)),
    Cost: run.cost !== null && formatCost(run.cost),
  };
  const artifacts = run.artifacts.map(({ name, size }) => [
    humanize(name),
    <a key={name} href={`${API}/runs/${run.id}/artifacts/${encodeURIComponent(name)}`} target="_blank" rel="noreferrer">
      Open, {formatSize(size)}
    </a>,
  ]);
  return (
    <Page title={`Run: ${configName(run.interpretation_config)}`} lead={lead}>
      {run.error && <Notice tone="bad">{run.error.message}</Notice>}
      {[run.details?.skipped ?? [], run.details?.warnings ?? []]
        .flat()
        .map(String)
        .map((text) => (
          <Notice key={text} tone="warn">
            {text}
          </Notice>
        ))}
      <Figures of={figures} />
      <div className="columns">
        {run.fields && <Card title="What it found" facts={named(run.fields)} />}
        <div className="stack">
          <Card title="Config" facts={named(run.interpretation_config)} />
          {artifacts.length > 0 && <Card title="Artifacts" facts={Object.fromEntries(artifacts)} />}
        </div>
      </div>
    </Page>
  );
}

function Card({ title, facts }: { title: string; facts: Record<string, ReactNode> }): ReactNode {
  return (
    <Section title={title}>
      <div className="card padded">
        <Facts of={facts} />
      </div>
    </Section>
  );
}

function named(values: Record<string, unknown>): Record<string, string> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [humanize(name), formatValue(value)]));
}
