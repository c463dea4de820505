import type { ReactNode } from "react";
import { Link, useSearchParams } from "wouter";
import type { z } from "zod";
import type { backfillDiff } from "../../../../shared/review/backfills/backfill-diff.ts";
import type { BackfillView } from "../../../../shared/review/backfills/backfill-view.ts";
import { useApi, useList } from "../api/queries.ts";
import { formatNumber } from "../format/numbers.ts";
import { humanize, shortId } from "../format/words.ts";
import { allChanges } from "../runs/all-changes.ts";
import { Changes } from "../runs/changes.tsx";
import { Badge } from "../ui/notice.tsx";
import { Tabs } from "../ui/page.tsx";
import { Listed, Nothing } from "../ui/states.tsx";

type Diff = z.infer<typeof backfillDiff>;
type SourceDiff = Diff["data"][number];

const OUTCOMES: SourceDiff["outcome"][] = ["changed", "unchanged", "failed", "skipped"];

export function BackfillDiff({ backfill }: { backfill: BackfillView }): ReactNode {
  // Starting afresh when the status changes picks up the last runs to finish.
  return <Outcomes key={backfill.status} id={backfill.id} isRunning={backfill.status === "running"} />;
}

function Outcomes({ id, isRunning }: { id: string; isRunning: boolean }): ReactNode {
  const asked = useSearchParams()[0].get("outcome");
  const outcome = OUTCOMES.find((each) => each === asked) ?? "changed";
  const every = (): number | false => isRunning && 3000;
  const summary = useApi(`/backfills/${id}/diff`, { query: { limit: 1 }, every }).data?.summary;
  const sources = useList(`/backfills/${id}/diff`, { query: { outcome, limit: 20 }, every });
  const tabs = OUTCOMES.map((name) => ({
    label: humanize(name),
    href: `/backfills/${id}?outcome=${name}`,
    current: name === outcome,
    count: summary ? formatNumber(summary.outcomes[name] ?? 0) : undefined,
  }));
  return (
    <>
      <Tabs label="Outcome" tabs={tabs} />
      {outcome === "changed" && (
        <div className="cluster">
          {Object.entries(summary?.fields ?? {}).map(([field, count]) => (
            <Badge key={field}>
              {humanize(field)} in {formatNumber(count)}
            </Badge>
          ))}
          {summary && summary.entities > 0 && <Badge>Entities in {formatNumber(summary.entities)}</Badge>}
        </div>
      )}
      <Listed query={sources} empty={<Nothing>No source has this outcome{isRunning && " so far"}.</Nothing>}>
        {(rows) => rows.map((row) => <Source key={row.source_id} diff={row} />)}
      </Listed>
    </>
  );
}

function Source({ diff }: { diff: SourceDiff }): ReactNode {
  const changes = allChanges(diff);
  const title = diff.title ?? `Source ${shortId(diff.source_id)}`;
  return (
    <div className="card padded stack">
      <div className="cluster apart">
        <h2 className="minor">{diff.item_id ? <Link href={`/items/${diff.item_id}`}>{title}</Link> : title}</h2>
        {diff.text_changed && <Badge tone="warn">The text differs</Badge>}
      </div>
      {diff.error && <p className="soft">{diff.error.message}</p>}
      {changes.length > 0 && <Changes changes={changes} />}
    </div>
  );
}
