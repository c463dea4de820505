import { ChevronDown, ChevronUp, ExternalLink as OpensElsewhere } from "lucide-react";
import { type ComponentType, type ReactNode, useEffect } from "react";
import { useLocation } from "wouter";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { hasCode } from "../api/client.ts";
import { useApi } from "../api/queries.ts";
import { useCan } from "../api/session.ts";
import { formatNumber } from "../format/numbers.ts";
import { humanize } from "../format/words.ts";
import { canDecide, type Decision, decide, hasCopies, keepOverCopies, undo } from "../review/decide.ts";
import { DecisionButtons } from "../review/decision-buttons.tsx";
import { ItemBadges } from "../review/item-badges.tsx";
import { isUnfinished, originOf, titleOf } from "../review/item-labels.ts";
import { inboxPlace, neighbourOf, selectItem, showItem } from "../review/shown-items.ts";
import { Button } from "../ui/button.tsx";
import { ExternalLink } from "../ui/external-link.tsx";
import { Page, Tabs } from "../ui/page.tsx";
import { useShortcuts } from "../ui/shortcuts.ts";
import { Loaded } from "../ui/states.tsx";
import { AttachmentsTab } from "./attachments-tab.tsx";
import { CapturesTab } from "./captures-tab.tsx";
import { ItemNotices } from "./item-notices.tsx";
import { openOriginal } from "./original.ts";
import { ReviewTab } from "./review-tab.tsx";
import { RunsTab } from "./runs-tab.tsx";
import { SimilarTab } from "./similar-tab.tsx";
import { TimelineTab } from "./timeline-tab.tsx";

const TABS: Record<string, ComponentType<{ item: ItemView }>> = {
  review: ReviewTab,
  similar: SimilarTab,
  captures: CapturesTab,
  runs: RunsTab,
  attachments: AttachmentsTab,
  timeline: TimelineTab,
};

export function ItemPage({ id, tab = "review" }: { id: string; tab: string | undefined }): ReactNode {
  const query = useApi(`/items/${id}`, {
    every: (item) => (isUnfinished(item) || item.waiting ? (item.waiting?.reason ? 5000 : 1000) : false),
  });
  // A remembered copy could be replaced between a glance and a key press.
  const fresh = {
    ...query,
    data: query.isFetchedAfterMount && !hasCode(query.error, "NOT_FOUND") ? query.data : undefined,
  };
  return (
    <Loaded query={fresh}>{(item) => <Item item={item} tab={Object.hasOwn(TABS, tab) ? tab : "review"} />}</Loaded>
  );
}

function Item({ item, tab }: { item: ItemView; tab: string }): ReactNode {
  const [, navigate] = useLocation();
  const canReview = useCan("review");
  const { href: inbox } = inboxPlace.get();
  useEffect(() => {
    selectItem(item.id);
    showItem(item);
  }, [item]);

  const [previous, next] = [neighbourOf(item.id, -1), neighbourOf(item.id, 1)];
  // Replacing the entry keeps the inbox one Back away.
  const turnTo = (other: ItemView | undefined): void => other && navigate(`/items/${other.id}`, { replace: true });
  const hasOriginal = item.source !== null && item.released_at === null;
  const key = (decision: Decision): false | (() => unknown) =>
    canReview && canDecide(item, decision) && (() => decide([item], decision));
  useShortcuts({
    j: () => turnTo(next),
    k: () => turnTo(previous),
    i: () => navigate(inbox),
    v: hasOriginal && (() => openOriginal(item.id)),
    a: key("approve"),
    r: key("reject"),
    p: key("publish"),
    c: canReview && hasCopies(item) && (() => keepOverCopies(item)),
    u: canReview && undo,
  });

  const Tab = TABS[tab] ?? ReviewTab;
  const tabs = Object.keys(TABS)
    .filter((name) => name !== "similar" || item.group || name === tab)
    .map((name) => ({
      label: humanize(name),
      href: `/items/${item.id}${name === "review" ? "" : `/${name}`}`,
      current: name === tab,
      count: name === "similar" && item.group ? formatNumber(item.group.others) : undefined,
    }));
  const lead = (
    <div className="cluster">
      <ItemBadges item={item} />
      <span className="one-line">{item.url ? <ExternalLink url={item.url} /> : originOf(item)}</span>
    </div>
  );
  return (
    <Page title={titleOf(item)} lead={lead} back={{ href: inbox, label: "Inbox" }}>
      <div className="cluster apart">
        <div className="cluster">
          <DecisionButtons
            offers={(decision) => canDecide(item, decision)}
            onDecide={(decision) => decide([item], decision)}
          />
        </div>
        <div className="cluster">
          {hasOriginal && (
            <Button icon={OpensElsewhere} shortcut="v" onClick={() => openOriginal(item.id)}>
              View original
            </Button>
          )}
          {(previous ?? next) && (
            <>
              <Button
                icon={ChevronUp}
                label="Previous item"
                shortcut="k"
                disabled={!previous}
                onClick={() => turnTo(previous)}
              />
              <Button icon={ChevronDown} label="Next item" shortcut="j" disabled={!next} onClick={() => turnTo(next)} />
            </>
          )}
        </div>
      </div>
      <ItemNotices item={item} unfolded={tab === "review"} />
      <Tabs label="Parts of the item" tabs={tabs} />
      <Tab item={item} />
    </Page>
  );
}
