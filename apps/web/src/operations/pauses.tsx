import { Pause, Play } from "lucide-react";
import type { ReactNode } from "react";
import { segment } from "../../../api/client.ts";
import { api } from "../api/client.ts";
import { useList } from "../api/queries.ts";
import { useCan } from "../api/session.ts";
import { formatNumber } from "../format/numbers.ts";
import { humanize } from "../format/words.ts";
import { Action, Opener } from "../ui/action.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Input, textIn } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import { Nothing } from "../ui/states.tsx";
import { type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { type Overview, REFRESH_MS } from "./overview.ts";

type Hold = Overview["holds"][number];

const DECADE_MS = 10 * 365 * 86_400_000;

const COLUMNS: Column<Hold>[] = [
  {
    label: "Paused",
    kind: "main",
    cell: ({ kind, lane, reason }) => (
      <>
        <strong>{kind === "fetch" && lane !== "*" ? lane : kind === "deliver" ? "A webhook" : humanize(kind)}</strong>
        <p className="soft small">{reason?.message}</p>
      </>
    ),
  },
  { label: "Waiting", kind: "number", cell: ({ waiting }) => formatNumber(waiting) },
  {
    label: "Resumes",
    cell: ({ until }) => (Date.parse(until) > Date.now() + DECADE_MS ? "When you say" : <Time at={until} />),
  },
  {
    label: "Actions",
    kind: "actions",
    cell: ({ kind, lane }) =>
      kind === "fetch" &&
      lane !== "*" && (
        <Action
          needs="admin"
          icon={Play}
          run={() => api.post(`/hosts/${segment(lane)}/resume`)}
          done={`Resumed ${lane}`}
        >
          Resume
        </Action>
      ),
  },
];

/** Every tenant sees what its own work waits behind. The admin also sees paused hosts that nothing waits for. */
export function Pauses({ holds }: { holds: Hold[] }): ReactNode {
  const hosts =
    useList("/hosts", { query: { paused: true, limit: 200 }, enabled: useCan("admin"), every: () => REFRESH_MS })
      .data ?? [];
  const others = hosts.flatMap(({ host, paused_until, pause_reason, due }) =>
    paused_until && !holds.some(({ lane }) => lane === host)
      ? { kind: "fetch", lane: host, until: paused_until, reason: pause_reason, waiting: due }
      : [],
  );
  const rows = [...holds, ...others];
  const pause = (
    <Opener needs="admin" icon={Pause} dialog={(close) => <PauseDialog onClose={close} />}>
      Pause a host
    </Opener>
  );
  return (
    <Section title="Paused hosts and stages" actions={pause}>
      {rows.length > 0 ? (
        <Table label="Pauses" rows={rows} keyOf={({ kind, lane }) => `${kind} ${lane}`} columns={COLUMNS} />
      ) : (
        <Nothing>Nothing is paused.</Nothing>
      )}
    </Section>
  );
}

function PauseDialog({ onClose }: { onClose(): void }): ReactNode {
  function pause(form: FormData): Promise<unknown> {
    const terms = { duration: textIn(form, "duration") || undefined, reason: textIn(form, "reason") || undefined };
    return api.post(`/hosts/${segment(textIn(form, "host"))}/pause`, terms);
  }
  return (
    <FormDialog title="Pause a host" verb="Pause" onSubmit={pause} onClose={onClose}>
      <Input label="Host" name="host" required placeholder="example.com" />
      <Input label="For" name="duration" placeholder="6h" hint="Leave it empty to pause until you resume it." />
      <Input label="Reason" name="reason" hint="Shown on the items that wait, to every tenant." />
    </FormDialog>
  );
}
