import { useSearchParams } from "wouter";
import type { QueryOf } from "../../../api/client.ts";
import { withQuery } from "../../../api/client.ts";

const NAMES = ["status", "q", "stage", "feed_id", "tag", "has_update", "deleted"] as const;

export type FilterValues = Partial<Record<(typeof NAMES)[number], string>>;

export type ItemQuery = QueryOf<"GET", "/items">;

export interface Filters {
  values: FilterValues;
  /** Undefined for every status. */
  status: string | undefined;
  isNarrowed: boolean;
  query: ItemQuery;
  hrefWith(change: FilterValues): string;
}

/** Filters live in the URL alone, so Back, reloading and sharing all keep them. */
export function useFilters(): Filters {
  const [search] = useSearchParams();
  const values: FilterValues = Object.fromEntries(NAMES.map((name) => [name, search.get(name) ?? ""]));
  const status = values.status === "all" ? undefined : values.status || "pending";
  return {
    values,
    status,
    isNarrowed: NAMES.some((name) => name !== "status" && values[name]),
    // The address bar can hold anything, and the server says what is wrong with it.
    query: { ...values, status } as ItemQuery,
    hrefWith: (change) => withQuery("/", { ...values, ...change }),
  };
}
