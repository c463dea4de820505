import { Ban } from "lucide-react";
import type { ReactNode } from "react";
import type { TakedownView } from "../../../../shared/custody/takedowns/takedown-view.ts";
import { api } from "../api/client.ts";
import { useList } from "../api/queries.ts";
import { Action, Opener } from "../ui/action.tsx";
import { Badge } from "../ui/notice.tsx";
import { Page } from "../ui/page.tsx";
import { Empty, Listed } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { TakedownDialog } from "./takedown-dialog.tsx";

const CONFIRM = {
  title: "Lift this block?",
  text: "The content can be added again. What was erased stays erased.",
  verb: "Lift",
};

const COLUMNS: Column<TakedownView>[] = [
  {
    label: "Target",
    kind: "main",
    cell: ({ url, content_hash, requester, reason, remaining }) => (
      <>
        {url ? <strong>{url}</strong> : <code>{content_hash}</code>}
        <p className="soft small">
          {requester}: {reason}
        </p>
        {remaining.cause && <p className="small">{remaining.cause}</p>}
      </>
    ),
  },
  { label: "Items", kind: "number", cell: ({ item_ids }) => item_ids.length },
  {
    label: "State",
    cell: ({ lifted_at, complete }) =>
      complete ? (
        <Badge tone={lifted_at ? "plain" : "bad"}>{lifted_at ? "Lifted" : "Blocked"}</Badge>
      ) : (
        <Badge tone="warn">Still erasing</Badge>
      ),
  },
  { label: "When", cell: ({ created_at }) => <Time at={created_at} /> },
  {
    label: "Actions",
    kind: "actions",
    cell: ({ id, lifted_at }) =>
      !lifted_at && (
        <Action confirm={CONFIRM} run={() => api.post(`/takedowns/${id}/lift`)} done="Block lifted">
          Lift
        </Action>
      ),
  },
];

export function TakedownsPage(): ReactNode {
  const takedowns = useList("/takedowns", { every: (all) => all.some((each) => !each.complete) && 3000 });
  const add = (
    <Opener needs="manage" icon={Ban} dialog={(close) => <TakedownDialog onClose={close} />}>
      Take content down
    </Opener>
  );
  const empty = (
    <Empty icon={Ban} title="No takedowns">
      When someone asks for content to be removed, a takedown erases it, tells consumers, and keeps it from coming back.
    </Empty>
  );
  return (
    <Page
      title="Takedowns"
      lead="Content that was erased on request, and is blocked by its URL and hash."
      actions={add}
    >
      <Listed query={takedowns} empty={empty}>
        {(rows) => <Table label="Takedowns" rows={rows} keyOf={byId} columns={COLUMNS} />}
      </Listed>
    </Page>
  );
}
