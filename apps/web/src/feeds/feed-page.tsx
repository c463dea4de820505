import { Pause, Pencil, Play, RefreshCw, Trash2 } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import type { FeedView } from "../../../../shared/discovery/feed-view.ts";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { api } from "../api/client.ts";
import { useApi, useList } from "../api/queries.ts";
import { countOf, formatNumber } from "../format/numbers.ts";
import { ItemBadges } from "../review/item-badges.tsx";
import { isUnfinished, titleOf } from "../review/item-labels.ts";
import { Action, Opener } from "../ui/action.tsx";
import { Facts, Figures } from "../ui/facts.tsx";
import { Notice } from "../ui/notice.tsx";
import { Page, Section } from "../ui/page.tsx";
import { Loaded, Nothing } from "../ui/states.tsx";
import { byId, type Column, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { FeedDialog } from "./feed-dialog.tsx";
import { FeedHealth, feedName, kindName } from "./feed-labels.tsx";

const ITEM_COLUMNS: Column<ItemView>[] = [
  { label: "Item", kind: "main", cell: (item) => <Link href={`/items/${item.id}`}>{titleOf(item)}</Link> },
  { label: "Status", cell: (item) => <ItemBadges item={item} /> },
  { label: "Added", cell: (item) => <Time at={item.created_at} /> },
];

export function FeedPage({ id }: { id: string }): ReactNode {
  const query = useApi(`/feeds/${id}`, { every: (feed) => (feed.polling ? 1000 : 30_000) });
  return <Loaded query={query}>{(feed) => <Feed feed={feed} />}</Loaded>;
}

function Feed({ feed }: { feed: FeedView }): ReactNode {
  const { health } = feed;
  const items = useList("/items", {
    query: { feed_id: feed.id, limit: 8 },
    every: (all) => (feed.polling || all.some(isUnfinished) ? 1000 : 10_000),
  });
  const figures = {
    "Last poll": health.last_polled_at ? <Time at={health.last_polled_at} /> : "None yet",
    "Entries read": formatNumber(health.last_poll?.entries ?? 0),
    "New items": formatNumber(health.new_items),
    "Filtered out": formatNumber(health.last_poll?.filtered ?? 0),
    "Next poll": feed.next_poll_at ? <Time at={feed.next_poll_at} /> : "None",
  };
  const settings = {
    Address: feed.url,
    "Moved from": feed.moved_from,
    "Read from": feed.found_urls.join(", "),
    Kind: feed.kind && kindName(feed.kind),
    "Poll every": feed.every ?? "The default interval",
    Include: feed.include?.join(", "),
    Exclude: feed.exclude?.join(", "),
    "Link selector": feed.selector,
    "Content selector": feed.content_selector,
    "Left out of the text": feed.drop_selectors?.join(", "),
    Tags: feed.tags?.join(", "),
    Rendering: feed.render && "In a browser",
    Licence: feed.content_license,
  };
  return (
    <Page
      title={feedName(feed)}
      lead={<FeedHealth feed={feed} />}
      back={{ href: "/feeds", label: "Feeds" }}
      actions={<Actions feed={feed} />}
    >
      {health.error && (
        <Notice tone="bad">
          {health.error.message} {countOf(health.failures, "poll has", "polls have")} failed in a row.
        </Notice>
      )}
      {health.last_poll?.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
      <Figures of={figures} />
      <Section
        title="Latest items"
        actions={<Link href={`/?status=all&feed_id=${feed.id}`}>See all in the inbox</Link>}
      >
        <Loaded query={items}>
          {(rows) =>
            rows.length > 0 ? (
              <Table label="Latest items" rows={rows} keyOf={byId} columns={ITEM_COLUMNS} />
            ) : (
              <Nothing>This feed has brought no items yet.</Nothing>
            )
          }
        </Loaded>
      </Section>
      <Section title="Settings">
        <div className="card padded">
          <Facts of={settings} />
        </div>
      </Section>
    </Page>
  );
}

function Actions({ feed }: { feed: FeedView }): ReactNode {
  const [, navigate] = useLocation();
  const path = `/feeds/${feed.id}` as const;
  const confirm = { title: "Remove this feed?", text: "It is no longer polled. Its items stay.", verb: "Remove" };
  return (
    <>
      {!feed.paused && (
        <Action needs="ingest" variant="primary" icon={RefreshCw} run={() => api.post(`${path}/poll`)}>
          Poll now
        </Action>
      )}
      <Action needs="manage" icon={feed.paused ? Play : Pause} run={() => api.patch(path, { paused: !feed.paused })}>
        {feed.paused ? "Resume" : "Pause"}
      </Action>
      <Opener needs="manage" icon={Pencil} dialog={(close) => <FeedDialog feed={feed} onClose={close} />}>
        Edit
      </Opener>
      <Action
        needs="manage"
        variant="danger"
        icon={Trash2}
        label="Remove"
        confirm={confirm}
        run={() => api.delete(path).then(() => navigate("/feeds"))}
        done="Feed removed"
      />
    </>
  );
}
