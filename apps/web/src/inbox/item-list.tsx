import { ArrowUp } from "lucide-react";
import { type ReactNode, useState } from "react";
import { useLocation } from "wouter";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { useCan } from "../api/session.ts";
import { countOf } from "../format/numbers.ts";
import { canDecide, type Decision, decideOnRows, hasCopies, keepOverCopies, undo } from "../review/decide.ts";
import { DecisionButtons } from "../review/decision-buttons.tsx";
import { inboxPlace, selectItem } from "../review/shown-items.ts";
import { Button } from "../ui/button.tsx";
import { Checkbox } from "../ui/form.tsx";
import { useShortcuts } from "../ui/shortcuts.ts";
import { toast } from "../ui/toasts.tsx";
import type { Filters } from "./filters.ts";
import { ItemRow } from "./item-row.tsx";
import { type Rows, watching } from "./use-rows.ts";
import "./item-list.css";

export function ItemList({
  items,
  filters,
  list,
  arrivals,
  showArrivals,
}: Rows & { items: ItemView[]; filters: Filters }): ReactNode {
  const [, navigate] = useLocation();
  const canReview = useCan("review");
  const { selectedId } = inboxPlace.use();
  const [tickedIds, setTickedIds] = useState<string[]>([]);
  const index = items.findIndex((item) => item.id === selectedId);
  const selected = items[index];
  const ticked = items.filter((item) => tickedIds.includes(item.id));

  function move(step: number): void {
    const next = items[index < 0 ? 0 : index + step];
    if (next) selectItem(next.id);
    if (index + step >= items.length - 3 && list.hasNextPage) void list.fetchNextPage({ cancelRefetch: false });
  }
  function tick({ id }: ItemView): void {
    setTickedIds((ids) => (ids.includes(id) ? ids.filter((each) => each !== id) : [...ids, id]));
  }
  function decideOn(decision: Decision): void {
    const chosen = ticked.length > 0 ? ticked : selected ? [selected] : [];
    const fitting = chosen.filter((item) => canDecide(item, decision));
    if (chosen.length === 0) toast("Choose an item first, with j and k.");
    else if (fitting.length === 0) toast(`There is nothing to ${decision} here.`);
    else {
      void decideOnRows(fitting, decision, filters.query);
      if (ticked.length === 0) move(1);
      setTickedIds([]);
    }
  }
  function keepSelected(): void {
    if (!selected || !hasCopies(selected)) toast("Choose an item that has copies, with j and k.");
    else {
      void keepOverCopies(selected);
      move(1);
    }
  }
  function showNew(): void {
    showArrivals();
    scrollTo(0, 0);
  }
  useShortcuts({
    j: () => move(1),
    k: () => move(-1),
    o: selected && (() => navigate(`/items/${selected.id}`)),
    n: arrivals.count > 0 && showNew,
    ...(canReview && {
      x: selected && (() => tick(selected)),
      a: () => decideOn("approve"),
      r: () => decideOn("reject"),
      p: () => decideOn("publish"),
      c: keepSelected,
      u: () => undo().then(([first]) => first && selectItem(first.id)),
      Escape: () => setTickedIds([]),
    }),
  });

  return (
    <div className="card item-list">
      <div className="item-list-bar">
        {canReview && (
          <Checkbox
            label={ticked.length > 0 ? `${ticked.length} selected` : "Select all"}
            checked={ticked.length === items.length}
            onChange={({ target }) => {
              watching.set(false);
              setTickedIds(target.checked ? items.map((item) => item.id) : []);
            }}
          />
        )}
        <div role="status">
          {arrivals.count > 0 && (
            <Button variant="primary" icon={ArrowUp} shortcut="n" onClick={showNew}>
              Show {arrivals.orMore ? `${arrivals.count}+ new items` : countOf(arrivals.count, "new item")}
            </Button>
          )}
        </div>
        <div className="cluster">
          <DecisionButtons offers={(each) => ticked.some((item) => canDecide(item, each))} onDecide={decideOn} />
          {ticked.length === 0 && canReview && <KeyHints />}
        </div>
      </div>
      <ol aria-label="Items" onPointerMove={() => watching.set(false)} onFocus={() => watching.set(false)}>
        {items.map((item) => (
          <ItemRow
            key={item.id}
            item={item}
            filters={filters}
            selected={item === selected}
            ticked={tickedIds.includes(item.id)}
            onTick={canReview ? () => tick(item) : undefined}
          />
        ))}
      </ol>
    </div>
  );
}

function KeyHints(): ReactNode {
  return (
    <p className="key-hints">
      <kbd>j</kbd> <kbd>k</kbd> move <kbd>a</kbd> approve <kbd>r</kbd> reject <kbd>u</kbd> undo
    </p>
  );
}
