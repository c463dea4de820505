import { GitCompareArrows, Play } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";
import { Link } from "wouter";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import type { ListedRun } from "../../../../shared/record/runs/run-detail.ts";
import { api } from "../api/client.ts";
import { refresh, useList } from "../api/queries.ts";
import { formatCost } from "../format/numbers.ts";
import { humanize } from "../format/words.ts";
import { ConfigFields, configIn } from "../runs/config-fields.tsx";
import { configName } from "../runs/config-name.ts";
import { RunDiff } from "../runs/run-diff.tsx";
import { RunStatus } from "../runs/run-status.tsx";
import { Opener } from "../ui/action.tsx";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Badge } from "../ui/notice.tsx";
import { Section } from "../ui/page.tsx";
import { Listed, Nothing } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";

export function RunsTab({ item }: { item: ItemView }): ReactNode {
  const sourceId = item.run?.source_id ?? item.capture?.rendered_source_id ?? item.source?.id;
  return sourceId ? (
    <Runs item={item} sourceId={sourceId} />
  ) : (
    <Nothing>Nothing is stored yet, so nothing has been run.</Nothing>
  );
}

function Runs({ item, sourceId }: { item: ItemView; sourceId: string }): ReactNode {
  const runs = useList(`/sources/${sourceId}/runs`, {
    every: (all) => all.some((run) => !run.finished_at) && 1000,
  });
  const [chosenId, setChosenId] = useState<string>();
  const completed = runs.data?.filter((run) => run.status === "completed") ?? [];
  const earlierOf = (run: ListedRun | undefined): ListedRun | undefined =>
    run && completed.find(({ id }) => id < run.id);
  const compared = completed.find(({ id }) => id === chosenId) ?? completed[0];
  const earlier = earlierOf(compared);
  // A run that ends may have changed the item.
  const newest = completed[0]?.id;
  useEffect(() => {
    if (newest) void refresh();
  }, [newest]);

  const columns: Column<ListedRun>[] = [
    {
      label: "Run",
      kind: "main",
      cell: (run) => (
        <>
          <Link href={`/runs/${run.id}`}>{configName(run.interpretation_config)}</Link>{" "}
          {run.id === item.run?.id && <Badge tone="good">Shown</Badge>}
          {run.error && <p className="soft small">{run.error.message}</p>}
        </>
      ),
    },
    { label: "Status", cell: (run) => <RunStatus run={run} /> },
    { label: "Started by", cell: (run) => humanize(run.reason) },
    { label: "Cost", kind: "number", cell: (run) => (run.cost === null ? null : formatCost(run.cost)) },
    { label: "When", cell: (run) => <Time at={run.created_at} /> },
    {
      label: "Actions",
      kind: "actions",
      cell: (run) =>
        run.status === "completed" &&
        earlierOf(run) && (
          <Button icon={GitCompareArrows} aria-pressed={run === compared} onClick={() => setChosenId(run.id)}>
            Changes
          </Button>
        ),
    },
  ];
  const dialog = (close: () => void): ReactNode => (
    <FormDialog
      title="Reinterpret the stored bytes"
      verb="Reinterpret"
      onSubmit={(form) => api.post(`/sources/${sourceId}/reinterpret`, { interpretation_config: configIn(form) })}
      onClose={close}
    >
      <p className="soft">Nothing is fetched. Earlier runs stay on record, and corrections still win.</p>
      <ConfigFields />
    </FormDialog>
  );
  return (
    <>
      <Section
        title="Runs"
        actions={
          <Opener needs="ingest" icon={Play} dialog={dialog}>
            Reinterpret
          </Opener>
        }
      >
        <Listed query={runs} empty={<Nothing>These bytes have not been interpreted.</Nothing>}>
          {(rows) => <Table label="Runs" rows={rows} keyOf={byId} columns={columns} />}
        </Listed>
      </Section>
      {compared && earlier && (
        <Section
          title={`From ${configName(earlier.interpretation_config)} to ${configName(compared.interpretation_config)}`}
        >
          <RunDiff before={earlier.id} after={compared.id} />
        </Section>
      )}
    </>
  );
}
