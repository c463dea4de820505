import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Agreement, BackfillScore, FieldScore } from "../../../../shared/review/backfills/score.ts";
import { useApi } from "../api/queries.ts";
import { countOf, formatCost, formatNumber, formatPercent } from "../format/numbers.ts";
import { humanize, shortId } from "../format/words.ts";
import { Changes } from "../runs/changes.tsx";
import { Badge, Notice } from "../ui/notice.tsx";
import { Section } from "../ui/page.tsx";
import { Loaded } from "../ui/states.tsx";
import type { Column } from "../ui/table.tsx";
import { Table } from "../ui/table.tsx";

type Row = Agreement & { field: string; kind: "corrections" | "approvals" };

const COLUMNS: Column<Row>[] = [
  {
    label: "Field",
    kind: "main",
    cell: ({ field, kind }) => (
      <>
        <strong>{humanize(field)}</strong> <span className="soft">against {kind}</span>
      </>
    ),
  },
  { label: "Labels", kind: "number", cell: ({ labels }) => formatNumber(labels) },
  { label: "Right before", kind: "number", cell: (row) => <Agreed amount={row.before} {...row.before_interval} /> },
  { label: "Right after", kind: "number", cell: (row) => <Agreed amount={row.after} {...row.after_interval} /> },
  {
    label: "Mended",
    kind: "number",
    cell: ({ mended }) => (mended > 0 ? <Badge tone="good">{formatNumber(mended)}</Badge> : null),
  },
  {
    label: "Broke",
    kind: "number",
    cell: ({ broke }) => (broke > 0 ? <Badge tone="bad">{formatNumber(broke)}</Badge> : null),
  },
];

export function Score({ id, isRunning }: { id: string; isRunning: boolean }): ReactNode {
  const score = useApi(`/backfills/${id}/score`, { every: () => isRunning && 5000 });
  return (
    <Section title="Score">
      <Loaded query={score}>{(found) => <Scored {...found} />}</Loaded>
    </Section>
  );
}

function Scored({ items, unscored, cost, worse, fields }: BackfillScore): ReactNode {
  const rows = Object.entries(fields).flatMap(([field, score]) =>
    (["corrections", "approvals"] as const).flatMap((kind) =>
      score[kind].labels > 0 ? { field, kind, ...score[kind] } : [],
    ),
  );
  if (rows.length === 0)
    return (
      <p className="soft">Correct or approve some of these items, to see whether the new runs are right more often.</p>
    );
  return (
    <>
      <Notice tone={worse.length > 0 ? "bad" : "good"}>
        {worse.length > 0 ? `Worse than before: ${worse.map(humanize).join(", ")}.` : "No field got worse."} Scored on{" "}
        {countOf(items, "reviewed item")}
        {cost.before !== null &&
          cost.after !== null &&
          `, which cost ${formatCost(cost.before)} before and ${formatCost(cost.after)} now`}
        .{unscored > 0 && ` ${formatNumber(unscored)} more failed or were skipped.`}
      </Notice>
      <Table label="Score" rows={rows} keyOf={({ field, kind }) => `${field} ${kind}`} columns={COLUMNS} />
      <p className="soft small">Ranges are 95% intervals. Approvals favour the run that was approved.</p>
      {Object.entries(fields).flatMap(([field, score]) =>
        (["broke", "mended"] as const).map((change) => (
          <Examples key={`${field} ${change}`} field={field} score={score} change={change} />
        )),
      )}
    </>
  );
}

function Agreed({ amount, low, high }: { amount: number; low: number; high: number }): ReactNode {
  return (
    <>
      {formatNumber(amount)}{" "}
      <span className="soft small">
        ({Math.round(low * 100)}–{formatPercent(high)})
      </span>
    </>
  );
}

function Examples({
  field,
  score,
  change,
}: {
  field: string;
  score: FieldScore;
  change: "broke" | "mended";
}): ReactNode {
  const [listed, total] = [score[change], score.corrections[change] + score.approvals[change]];
  if (total === 0) return null;
  return (
    <details>
      <summary>
        {humanize(change)} {humanize(field).toLowerCase()} in {countOf(total, "item")}
        {total > listed.length && `, of which these are the first ${listed.length}`}
      </summary>
      <div className="card padded stack">
        {listed.map(({ item_id, title, before, after }) => (
          <div key={item_id} className="stack tight">
            <Link href={`/items/${item_id}`}>{title ?? `Item ${shortId(item_id)}`}</Link>
            <Changes changes={[{ field, before, after }]} />
          </div>
        ))}
      </div>
    </details>
  );
}
