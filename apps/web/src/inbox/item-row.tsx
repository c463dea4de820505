import { ArchiveRestore, CopyCheck, RefreshCw } from "lucide-react";
import { type ReactNode, useEffect, useRef } from "react";
import { Link } from "wouter";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import type { HitView } from "../../../../shared/record/search/search-items.ts";
import { api } from "../api/client.ts";
import { countOf } from "../format/numbers.ts";
import { formatDay } from "../format/time.ts";
import { canDecide, type Decision, decideOnRows, hasCopies, keepOverCopies } from "../review/decide.ts";
import { DecisionButtons } from "../review/decision-buttons.tsx";
import { ItemBadges } from "../review/item-badges.tsx";
import { isUnfinished, originOf, titleOf } from "../review/item-labels.ts";
import { selectItem, showItem } from "../review/shown-items.ts";
import { WaitingText } from "../review/waiting.tsx";
import { Action } from "../ui/action.tsx";
import { Button } from "../ui/button.tsx";
import { Time } from "../ui/time.tsx";
import type { Filters } from "./filters.ts";
import { Thumbnail } from "./thumbnail.tsx";
import "./item-row.css";

interface ItemRowProps {
  item: ItemView;
  filters: Filters;
  selected: boolean;
  ticked: boolean;
  onTick: (() => void) | undefined;
}

const MOST_TAGS = 3;

export function ItemRow({ item, filters, selected, ticked, onTick }: ItemRowProps): ReactNode {
  const row = useRef<HTMLLIElement>(null);
  useEffect(() => {
    if (!selected || row.current?.contains(document.activeElement)) return;
    row.current?.querySelector<HTMLElement>("h2 a")?.focus({ preventScroll: true });
    row.current?.scrollIntoView({ block: "nearest" });
  }, [selected]);

  const { author, published_at, tags } = item.fields;
  const hasLeft = filters.status !== undefined && item.status !== filters.status;
  const offered: Decision[] =
    item.status === "pending" ? ["approve", "reject"] : item.status === "approved" ? ["publish", "reopen"] : ["reopen"];
  return (
    <li
      ref={row}
      className="item-row"
      aria-current={selected || undefined}
      data-left={hasLeft}
      onFocus={() => selectItem(item.id)}
    >
      {onTick && (
        <label className="item-row-tick">
          <input type="checkbox" aria-label={`Select ${titleOf(item)}`} checked={ticked} onChange={onTick} />
        </label>
      )}
      <Thumbnail item={item} />
      <div className="item-row-text">
        <h2 className="item-row-title" dir="auto">
          {item.deleted_at ? titleOf(item) : <Link href={`/items/${item.id}`}>{titleOf(item)}</Link>}
        </h2>
        <p className="item-row-summary" dir="auto">
          <Gist item={item} />
        </p>
        <div className="item-row-meta">
          <ItemBadges item={item} usualStatus={filters.status} />
          <GroupLink item={item} />
          <span className="dotted one-line">
            <span>{originOf(item)}</span>
            {author && <bdi>{author}</bdi>}
            {published_at ? <span>{formatDay(published_at)}</span> : <Time at={item.created_at} />}
          </span>
          {tags.slice(0, MOST_TAGS).map((tag) => (
            <Link key={tag} className="badge tone-plain" href={filters.hrefWith({ tag })}>
              {tag}
            </Link>
          ))}
        </div>
      </div>
      <div className="item-row-actions">
        <Remedy item={item} />
        {onTick && hasCopies(item) && (
          <Button
            variant="quiet"
            icon={CopyCheck}
            label="Keep this, and reject its copies"
            shortcut="c"
            onClick={() => keepOverCopies(item)}
          />
        )}
        <DecisionButtons
          compact
          offers={(decision) => offered.includes(decision) && canDecide(item, decision)}
          onDecide={(decision) => decideOnRows([item], decision, filters.query)}
        />
      </div>
    </li>
  );
}

function GroupLink({ item: { id, group, deleted_at } }: { item: ItemView }): ReactNode {
  if (!group || deleted_at) return null;
  const { copies, others } = group;
  const parts = [copies > 0 && countOf(copies, "copy", "copies"), others > copies && `${others - copies} similar`];
  return (
    <Link className="badge tone-good group-link" href={`/items/${id}/similar`}>
      {parts.filter(Boolean).join(", ")}
    </Link>
  );
}

function Gist({ item }: { item: HitView }): ReactNode {
  if (item.snippet?.length) {
    return Object.entries(item.snippet).map(([place, { text, match }]) =>
      match ? <mark key={place}>{text}</mark> : text,
    );
  }
  if (item.waiting && isUnfinished(item)) return <WaitingText waiting={item.waiting} />;
  return item.error?.message ?? item.fields.summary;
}

function Remedy({ item }: { item: ItemView }): ReactNode {
  const run = (verb: "retry" | "restore" | "refetch") => async (): Promise<void> => {
    await api.post(`/items/${item.id}/${verb}`);
    showItem(await api.get(`/items/${item.id}`));
  };
  if (item.deleted_at) {
    return (
      <Action
        needs="review"
        variant="quiet"
        icon={ArchiveRestore}
        label="Restore"
        run={run("restore")}
        done="Restored"
      />
    );
  }
  return (
    item.stage === "failed" && (
      <Action needs="ingest" variant="quiet" icon={RefreshCw} label="Retry" run={run("retry")} />
    )
  );
}
