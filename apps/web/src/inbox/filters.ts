import { useSearchParams } from "wouter";
import { withQuery } from "../api/client.ts";

const NAMES = ["status", "q", "stage", "feed_id", "tag", "has_update", "deleted"] as const;

export type FilterValues = Partial<Record<(typeof NAMES)[number], string>>;

export interface Filters {
  values: FilterValues;
  /** Undefined for every status. */
  status: string | undefined;
  isNarrowed: boolean;
  apiPath: string;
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
    apiPath: withQuery("/items", { ...values, status }),
    hrefWith: (change) => withQuery("/", { ...values, ...change }),
  };
}
