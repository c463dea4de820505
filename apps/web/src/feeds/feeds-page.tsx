import { Plus, RefreshCw, Rss } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { FeedView } from "../../../../shared/discovery/feed-view.ts";
import { api } from "../api/client.ts";
import { useList } from "../api/queries.ts";
import { formatNumber } from "../format/numbers.ts";
import { Action, Opener } from "../ui/action.tsx";
import { Page } from "../ui/page.tsx";
import { Empty, Listed } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { FeedDialog } from "./feed-dialog.tsx";
import { FeedHealth, feedName } from "./feed-labels.tsx";

const COLUMNS: Column<FeedView>[] = [
  {
    label: "Feed",
    kind: "main",
    cell: (feed) => (
      <>
        <Link href={`/feeds/${feed.id}`}>{feedName(feed)}</Link>
        <p className="soft small">{feed.health.error?.message ?? feed.url}</p>
      </>
    ),
  },
  { label: "Health", cell: (feed) => <FeedHealth feed={feed} /> },
  { label: "Last poll", cell: ({ health }) => health.last_polled_at && <Time at={health.last_polled_at} /> },
  { label: "New items", kind: "number", cell: ({ health }) => formatNumber(health.new_items) },
  { label: "Next poll", cell: (feed) => feed.next_poll_at && <Time at={feed.next_poll_at} /> },
  {
    label: "Actions",
    kind: "actions",
    cell: (feed) =>
      !feed.paused && (
        <Action needs="ingest" icon={RefreshCw} run={() => api.post(`/feeds/${feed.id}/poll`)}>
          Poll
        </Action>
      ),
  },
];

export function FeedsPage(): ReactNode {
  const feeds = useList("/feeds", { every: (all) => (all.some((feed) => feed.polling) ? 1000 : 30_000) });
  const add = (
    <Opener needs="ingest" variant="primary" icon={Plus} dialog={(close) => <FeedDialog onClose={close} />}>
      Add a feed
    </Opener>
  );
  const empty = (
    <Empty icon={Rss} title="No feeds yet">
      Follow an RSS, Atom or JSON feed, a sitemap or a listing page. Given a home page, Larder finds its feed.
    </Empty>
  );
  return (
    <Page title="Feeds" lead="Places that Larder visits on a schedule, to find new items." actions={add}>
      <Listed query={feeds} empty={empty}>
        {(rows) => <Table label="Feeds" rows={rows} keyOf={byId} columns={COLUMNS} />}
      </Listed>
    </Page>
  );
}
