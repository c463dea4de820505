import { History, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import type { BackfillView } from "../../../../shared/review/backfills/backfill-view.ts";
import { api } from "../api/client.ts";
import { useList } from "../api/queries.ts";
import { FeedOptions } from "../feeds/feed-options.tsx";
import { formatCost, formatNumber } from "../format/numbers.ts";
import { STATUS_LABELS } from "../review/item-labels.ts";
import { ConfigFields, configIn } from "../runs/config-fields.tsx";
import { configName } from "../runs/config-name.ts";
import { Opener } from "../ui/action.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Checkbox, Input, Options, Select, textIn } from "../ui/form.tsx";
import { Page } from "../ui/page.tsx";
import { Empty, Listed } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { BackfillStatus, doneCount, scopeOf } from "./backfill-labels.tsx";
import { OlderReadings } from "./older-readings.tsx";

const COLUMNS: Column<BackfillView>[] = [
  {
    label: "Backfill",
    kind: "main",
    cell: (backfill) => (
      <>
        <Link href={`/backfills/${backfill.id}`}>{configName(backfill.interpretation_config)}</Link>
        <p className="soft small">{scopeOf(backfill)}</p>
      </>
    ),
  },
  { label: "Status", cell: (backfill) => <BackfillStatus backfill={backfill} /> },
  {
    label: "Sources",
    kind: "number",
    cell: (each) => `${formatNumber(doneCount(each))} of ${formatNumber(each.progress.total)}`,
  },
  { label: "Cost", kind: "number", cell: ({ cost }) => (cost === null ? null : formatCost(cost)) },
  { label: "Started", cell: ({ created_at }) => <Time at={created_at} /> },
];

export function BackfillsPage(): ReactNode {
  const backfills = useList("/backfills", {
    every: (all) => all.some(({ status }) => status === "running") && 2000,
  });
  const add = (
    <Opener needs="manage" variant="primary" icon={Plus} dialog={(close) => <BackfillDialog onClose={close} />}>
      Start a backfill
    </Opener>
  );
  const empty = (
    <Empty icon={History} title="No backfills yet">
      When a parser, prompt or model improves, try it on a sample, read what would change, then promote it or leave it.
    </Empty>
  );
  return (
    <Page
      title="Backfills"
      lead="Reinterpret stored bytes. Nothing changes until you promote the result."
      actions={add}
    >
      <OlderReadings />
      <Listed query={backfills} empty={empty}>
        {(rows) => <Table label="Backfills" rows={rows} keyOf={byId} columns={COLUMNS} />}
      </Listed>
    </Page>
  );
}

function BackfillDialog({ onClose }: { onClose(): void }): ReactNode {
  const [, navigate] = useLocation();
  async function start(form: FormData): Promise<void> {
    const filter = Object.fromEntries(
      ["feed_id", "status", "tag", "mime"].map((name) => [name, textIn(form, name) || undefined]),
    );
    const asked = {
      filter: { ...filter, reviewed: form.has("reviewed") || undefined },
      interpretation_config: configIn(form),
      sample: Number(textIn(form, "sample")) || undefined,
    };
    navigate(`/backfills/${(await api.post("/backfills", asked)).id}`);
  }
  return (
    <FormDialog title="Start a backfill" verb="Start" onSubmit={start} onClose={onClose}>
      <ConfigFields />
      <div className="columns narrow">
        <Select label="Feed" name="feed_id">
          <FeedOptions />
        </Select>
        <Select label="Status" name="status">
          <Options of={{ "": "Any status", ...STATUS_LABELS }} />
        </Select>
        <Input label="Tag" name="tag" placeholder="Any tag" />
        <Input label="Type" name="mime" placeholder="Any, or one such as image/*" />
      </div>
      <Checkbox
        name="reviewed"
        label="Only reviewed items"
        hint="Those that were corrected or approved, which give a score."
      />
      <Input
        label="Sample"
        name="sample"
        type="number"
        min={1}
        defaultValue={20}
        hint="Run this many first, to see the changes and the cost. Leave it empty to run all."
      />
    </FormDialog>
  );
}
