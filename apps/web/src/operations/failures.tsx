import { RefreshCw, X } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { z } from "zod";
import type { failureGroup } from "../../../../shared/operations/failures.ts";
import { api } from "../api/client.ts";
import { useApi, useList } from "../api/queries.ts";
import { countOf, formatNumber } from "../format/numbers.ts";
import { humanize } from "../format/words.ts";
import { titleOf } from "../review/item-labels.ts";
import { Action, Opener } from "../ui/action.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Badge } from "../ui/notice.tsx";
import { Section } from "../ui/page.tsx";
import { Listed, Loaded, Nothing } from "../ui/states.tsx";
import { type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { REFRESH_MS } from "./overview.ts";

type Group = z.infer<typeof failureGroup>;

const COLUMNS: Column<Group>[] = [
  {
    label: "Cause",
    kind: "main",
    cell: ({ code, host, message }) => (
      <>
        <strong>{host ?? "Uploads"}</strong> <code className="soft">{code}</code>
        <p className="soft small">{message}</p>
      </>
    ),
  },
  { label: "State", cell: ({ state }) => <Badge tone={state === "failed" ? "bad" : "warn"}>{humanize(state)}</Badge> },
  { label: "Latest", cell: ({ last_at }) => <Time at={last_at} /> },
  {
    label: "Actions",
    kind: "actions",
    cell: (group) => (
      <>
        <Opener variant="quiet" dialog={(close) => <Members group={group} onClose={close} />}>
          {countOf(group.count, "item")}
        </Opener>
        <Remedies group={{ state: group.state, code: group.code, host: group.host }} />
      </>
    ),
  },
];

export function Failures(): ReactNode {
  const groups = useList("/operations/failures", { query: { limit: 10 }, every: () => REFRESH_MS });
  const hasFailed = groups.data?.some(({ state }) => state === "failed");
  return (
    <Section title="Failures" actions={hasFailed && <Remedies group={{ state: "failed" }} suffix=" all failed" />}>
      <Listed query={groups} empty={<Nothing>Nothing has failed, been skipped or is awaiting a retry.</Nothing>}>
        {(rows) => (
          <Table
            label="Failures"
            rows={rows}
            keyOf={({ state, code, host }) => `${state} ${code} ${host}`}
            columns={COLUMNS}
          />
        )}
      </Listed>
    </Section>
  );
}

function Remedies({ group, suffix = "" }: { group: Partial<Group>; suffix?: string }): ReactNode {
  const act = (verb: "retry" | "cancel") => (): Promise<{ count: number }> => api.post(`/operations/${verb}`, group);
  return (
    <>
      <Action
        needs="ingest"
        icon={RefreshCw}
        run={act("retry")}
        done={({ count }) => `Retrying ${countOf(count, "item")}`}
      >
        Retry{suffix}
      </Action>
      <Action
        needs="ingest"
        icon={X}
        disabled={group.code === "CANCELLED"}
        run={act("cancel")}
        done={({ count }) => `Cancelled ${countOf(count, "item")}`}
      >
        Cancel{suffix}
      </Action>
    </>
  );
}

function Members({ group, onClose }: { group: Group; onClose(): void }): ReactNode {
  return (
    <Dialog title={`${humanize(group.state)}: ${group.host ?? "uploads"}`} onClose={onClose}>
      <div className="stack tight">
        {group.item_ids.map((id) => (
          <Member key={id} id={id} />
        ))}
        {group.count > group.item_ids.length && (
          <p className="soft">
            These are the newest of {formatNumber(group.count)}.{" "}
            {group.state !== "retrying" && (
              <Link href={`/?status=all&stage=${group.state}`}>See every {group.state} item.</Link>
            )}
          </p>
        )}
      </div>
    </Dialog>
  );
}

function Member({ id }: { id: string }): ReactNode {
  return (
    <Loaded query={useApi(`/items/${id}`)}>
      {(item) => (
        <div className="cluster">
          <Link className="one-line grow" href={`/items/${id}`}>
            {titleOf(item)}
          </Link>
          <Action needs="ingest" icon={RefreshCw} label="Retry" run={() => api.post(`/items/${id}/retry`)} />
          <Action needs="ingest" icon={X} label="Cancel" run={() => api.post(`/items/${id}/cancel`)} />
        </div>
      )}
    </Loaded>
  );
}
