import { CheckCheck, Plus, SearchX } from "lucide-react";
import { type ReactNode, useEffect } from "react";
import { Link } from "wouter";
import type { StatusView } from "../../../../shared/operations/status.ts";
import { AddDialog } from "../add/add-dialog.tsx";
import { Welcome } from "../add/welcome.tsx";
import { useCan } from "../api/session.ts";
import { unfinishedCount, useStatus } from "../api/status.ts";
import { countOf, formatNumber } from "../format/numbers.ts";
import { formatDay } from "../format/time.ts";
import { STATUS_LABELS } from "../review/item-labels.ts";
import { inboxPlace } from "../review/shown-items.ts";
import { Opener } from "../ui/action.tsx";
import { Notice } from "../ui/notice.tsx";
import { Page, Tabs } from "../ui/page.tsx";
import { Empty, Listed } from "../ui/states.tsx";
import { FilterBar } from "./filter-bar.tsx";
import { type Filters, useFilters } from "./filters.ts";
import { ItemList } from "./item-list.tsx";
import { useRows } from "./use-rows.ts";

export function InboxPage(): ReactNode {
  const filters = useFilters();
  const rows = useRows(filters);
  const status = useStatus().data;
  const canAdd = useCan("ingest");
  const href = filters.hrefWith({});
  useEffect(() => {
    if (inboxPlace.get().href !== href) inboxPlace.set({ href, selectedId: null });
  }, [href]);

  const counts: Record<string, number> = status?.statuses ?? {};
  const isBare = status && Object.values(counts).every((count) => count === 0) && rows.list.data?.length === 0;
  if (isBare && canAdd && !filters.isNarrowed) return <Welcome />;

  const tabs = Object.entries({ ...STATUS_LABELS, all: "All" }).map(([name, label]) => ({
    label,
    href: filters.hrefWith({ status: name === "pending" ? "" : name }),
    current: name === (filters.status ?? "all"),
    count: counts[name] && !filters.isNarrowed ? formatNumber(counts[name]) : undefined,
  }));
  return (
    <Page
      title="Inbox"
      actions={
        <>
          {status && <Progress status={status} />}
          <Opener needs="ingest" variant="primary" icon={Plus} dialog={(close) => <AddDialog onClose={close} />}>
            Add
          </Opener>
        </>
      }
    >
      {status && <Expiring {...status.expiring} isShown={Boolean(filters.values.expiring)} />}
      <Tabs label="Status" tabs={tabs} />
      <FilterBar filters={filters} />
      <Listed query={rows.list} empty={<NoRows filters={filters} />}>
        {(items) => <ItemList key={href} {...rows} items={items} filters={filters} />}
      </Listed>
    </Page>
  );
}

function Progress({ status }: { status: StatusView }): ReactNode {
  const unfinished = unfinishedCount(status);
  if (unfinished === 0) return null;
  return (
    <Link className="button quiet" href="/operations">
      {countOf(unfinished, "item")} on the way
    </Link>
  );
}

function Expiring({ items, first_at, isShown }: StatusView["expiring"] & { isShown: boolean }): ReactNode {
  if (first_at === null) return null;
  return (
    <Notice
      tone="warn"
      action={
        !isShown && (
          <Link className="button" href="/?expiring=true">
            Show them
          </Link>
        )
      }
    >
      {countOf(items, "unreviewed item loses its", "unreviewed items lose their")} bytes within 14 days,{" "}
      {items > 1 && "the first "}on {formatDay(first_at)}. Approve what you want to keep.
    </Notice>
  );
}

function NoRows({ filters }: { filters: Filters }): ReactNode {
  if (filters.isNarrowed) {
    const wider = filters.status && <Link href={filters.hrefWith({ status: "all" })}>Look in every status</Link>;
    return (
      <Empty icon={SearchX} title="Nothing matches" action={wider}>
        Try fewer words, or clear the filters.
      </Empty>
    );
  }
  const isInbox = filters.status === "pending";
  return (
    <Empty icon={CheckCheck} title={isInbox ? "Nothing to review" : `Nothing ${filters.status ?? "here"} yet`}>
      {isInbox ? "New items appear here as they arrive." : "Items appear here when they reach this status."}
    </Empty>
  );
}
