import { Funnel, Search, SlidersHorizontal, X } from "lucide-react";
import { type ReactNode, useEffect, useRef } from "react";
import { Link, useLocation } from "wouter";
import { withQuery } from "../../../api/client.ts";
import { FeedOptions } from "../feeds/feed-options.tsx";
import { STAGE_LABELS } from "../review/item-labels.ts";
import { RuleDialog } from "../rules/rule-dialog.tsx";
import { Opener } from "../ui/action.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Options, textIn } from "../ui/form.tsx";
import { useShortcuts } from "../ui/shortcuts.ts";
import { CONDITION_LABELS, CONDITION_NAMES, ConditionFields } from "./condition-fields.tsx";
import type { Filters, FilterValues } from "./filters.ts";
import "./filter-bar.css";

const TYPING_PAUSE_MS = 300;
const FLAGS = { has_update: "Has an update", expiring: "Expires soon", deleted: "Deleted" };
const ORDERS = { "": "Newest added", published: "Newest published" };

export function FilterBar({ filters }: { filters: Filters }): ReactNode {
  const { values } = filters;
  const [, navigate] = useLocation();
  const change = (changed: FilterValues): void => navigate(filters.hrefWith(changed));
  return (
    <search className="filter-bar">
      <SearchBox text={values.q ?? ""} />
      <select
        className="control"
        aria-label="Feed"
        value={values.feed_id}
        onChange={({ target }) => change({ feed_id: target.value })}
      >
        <FeedOptions />
      </select>
      <select
        className="control"
        aria-label="State"
        value={(Object.keys(FLAGS) as (keyof typeof FLAGS)[]).find((flag) => values[flag]) ?? values.stage}
        onChange={({ target: { value } }) =>
          change({
            stage: "",
            has_update: "",
            expiring: "",
            deleted: "",
            ...(value in FLAGS ? { [value]: "true" } : { stage: value }),
          })
        }
      >
        <Options of={{ "": "Any state", ...STAGE_LABELS, ...FLAGS }} />
      </select>
      {!values.q && (
        <select
          className="control"
          aria-label="Order"
          value={values.sort}
          onChange={({ target }) => change({ sort: target.value })}
        >
          <Options of={ORDERS} />
        </select>
      )}
      <Opener
        icon={SlidersHorizontal}
        label="More filters"
        dialog={(close) => (
          <FormDialog
            title="Filter the inbox"
            verb="Filter"
            onSubmit={async (form) =>
              change(Object.fromEntries(CONDITION_NAMES.map((name) => [name, textIn(form, name)])))
            }
            onClose={close}
          >
            <ConditionFields values={values} />
          </FormDialog>
        )}
      />
      {CONDITION_NAMES.filter((name) => values[name]).map((name) => (
        <Link key={name} className="button" href={filters.hrefWith({ [name]: "" })} title="Remove this filter">
          <span className="one-line">
            {CONDITION_LABELS[name]}: {values[name]}
          </span>{" "}
          <X />
        </Link>
      ))}
      {Object.keys(filters.conditions).length > 0 && (
        <Opener
          needs="review"
          variant="quiet"
          icon={Funnel}
          dialog={(close) => <RuleDialog when={filters.conditions} onClose={close} />}
        >
          Make a rule
        </Opener>
      )}
      {filters.isNarrowed && (
        <Link className="button quiet" href={withQuery("/", { status: values.status })}>
          Clear
        </Link>
      )}
    </search>
  );
}

function SearchBox({ text }: { text: string }): ReactNode {
  const [, navigate] = useLocation();
  const input = useRef<HTMLInputElement>(null);
  const pause = useRef<number>(undefined);
  useShortcuts({ "/": () => input.current?.focus() });
  useEffect(() => () => clearTimeout(pause.current), []);
  useEffect(() => {
    if (input.current && pause.current === undefined && input.current.value.trim() !== text) input.current.value = text;
  }, [text]);

  function search(): void {
    clearTimeout(pause.current);
    pause.current = undefined;
    const current = Object.fromEntries(new URLSearchParams(location.search));
    const q = input.current?.value.trim() ?? "";
    // One history entry for a search, however many keys it took.
    if (q !== (current.q ?? "")) navigate(withQuery("/", { ...current, q }), { replace: Boolean(current.q && q) });
  }
  return (
    <div className="search-box">
      <Search />
      <input
        ref={input}
        className="control"
        type="search"
        aria-label="Search"
        aria-keyshortcuts="/"
        placeholder="Search titles and text"
        onChange={() => {
          clearTimeout(pause.current);
          pause.current = window.setTimeout(search, TYPING_PAUSE_MS);
        }}
        onKeyDown={({ key, currentTarget, nativeEvent }) => {
          if ((key !== "Enter" && key !== "Escape") || nativeEvent.isComposing) return;
          search();
          currentTarget.blur();
        }}
      />
    </div>
  );
}
