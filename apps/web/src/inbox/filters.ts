import { useSearchParams } from "wouter";
import type { RuleConditions } from "../../../../shared/platform/db/json/rule.ts";
import type { QueryOf } from "../../../api/client.ts";
import { withQuery } from "../../../api/client.ts";

/** Those that a rule can have too. */
const CONDITIONS = [
  "q",
  "feed_id",
  "tag",
  "host",
  "mime",
  "language",
  "since",
  "until",
  "published_since",
  "published_until",
] as const;
const NARROWING = [...CONDITIONS, "stage", "has_update", "deleted", "expiring"] as const;
const NAMES = ["status", "sort", ...NARROWING] as const;

export type FilterValues = Partial<Record<(typeof NAMES)[number], string>>;

export type ItemQuery = QueryOf<"GET", "/items">;

export interface Filters {
  values: FilterValues;
  /** Undefined for every status. */
  status: string | undefined;
  isNarrowed: boolean;
  query: ItemQuery;
  conditions: RuleConditions;
  hrefWith(change: FilterValues): string;
}

/** Filters live in the URL alone, so Back, reloading and sharing all keep them. */
export function useFilters(): Filters {
  const [search] = useSearchParams();
  const values: FilterValues = Object.fromEntries(NAMES.map((name) => [name, search.get(name) ?? ""]));
  const status = values.status === "all" ? undefined : values.status || "pending";
  // A narrowed list is not folded, as an item's copies need not meet its filters.
  const isNarrowed = NARROWING.some((name) => values[name]);
  return {
    values,
    status,
    isNarrowed,
    conditions: Object.fromEntries(CONDITIONS.flatMap((name) => (values[name] ? [[name, values[name]]] : []))),
    // The address bar can hold anything, and the server says what is wrong with it.
    query: {
      ...values,
      status,
      sort: values.q ? undefined : values.sort,
      fold: (status === "pending" && !isNarrowed) || undefined,
    } as ItemQuery,
    hrefWith: (change) => withQuery("/", { ...values, ...change }),
  };
}
