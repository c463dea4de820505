import type { ReactNode } from "react";
import { Section } from "../ui/page.tsx";
import { Nothing } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { Elapsed, Time } from "../ui/time.tsx";
import type { Overview } from "./overview.ts";

const COLUMNS: Column<Overview["workers"][number]>[] = [
  { label: "Stages", kind: "main", cell: ({ stages, name }) => <strong>{stages.join(", ") || name}</strong> },
  { label: "Process", cell: ({ host, pid }) => host && `${pid} on ${host}` },
  { label: "Up for", cell: ({ started_at }) => <Elapsed since={started_at} /> },
  { label: "Last seen", cell: ({ seen_at }) => <Time at={seen_at} /> },
];

export function Workers({ workers }: Pick<Overview, "workers">): ReactNode {
  return (
    <Section title="Live workers">
      {workers.length > 0 ? (
        <Table label="Workers" rows={workers} keyOf={byId} columns={COLUMNS} />
      ) : (
        <Nothing>No worker is running.</Nothing>
      )}
    </Section>
  );
}
