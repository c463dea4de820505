import { useInfiniteQuery, useQuery } from "@tanstack/react-query";
import { useEffect } from "react";
import type { Page } from "../../../../shared/platform/db/page.ts";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { withQuery } from "../../../api/client.ts";
import { api } from "../api/client.ts";
import { type ListQuery, queryClient, rowsOf } from "../api/queries.ts";
import { useStatus } from "../api/status.ts";
import { isUnfinished } from "../review/item-labels.ts";
import { changeRows, INBOX_KEY, type InboxPages } from "../review/shown-items.ts";
import { createStore } from "../ui/store.ts";
import type { Filters, ItemQuery } from "./filters.ts";

export interface Rows {
  list: ListQuery<ItemView>;
  /** How many items wait behind the notice, and whether there may be more. */
  arrivals: { count: number; orMore: boolean };
  showArrivals(): void;
}

/** True from an empty list or an addition until the reviewer turns to a row: meanwhile arrivals are let straight in. */
export const watching = createStore(false);

const MOST_STRAGGLERS = 8;

/** The rows hold still: none is added, removed or reordered unless the reviewer asks. */
export function useRows({ query, values }: Filters): Rows {
  const apiPath = withQuery("/items", query);
  const list = useInfiniteQuery({
    queryKey: [...INBOX_KEY, apiPath],
    queryFn: ({ pageParam }) => api.page("/items", query, { cursor: pageParam }),
    initialPageParam: "",
    getNextPageParam: (page) => page.next_cursor,
    select: rowsOf,
    staleTime: Number.POSITIVE_INFINITY,
  });
  const rows = list.data ?? [];
  const head = useHead(query, list.data);
  const known = new Set(rows.map((row) => row.id));
  // As rows are decided, older items move up into the first page. Those are not arrivals.
  const isAbove = (item: ItemView): boolean =>
    !list.hasNextPage || (!values.q && isNewer(item, rows.at(-1), values.sort));
  const count = head?.data.filter((item) => !known.has(item.id) && isAbove(item)).length ?? 0;

  const isEmpty = list.data?.length === 0;
  const letsIn = (watching.use() || isEmpty) && count > 0;
  useEffect(() => {
    if (isEmpty) watching.set(true);
    if (letsIn && head) showOnly(apiPath, head);
  }, [isEmpty, letsIn, head, apiPath]);
  useEffect(() => {
    queryClient.removeQueries({ queryKey: INBOX_KEY, predicate: ({ queryKey }) => queryKey[1] !== apiPath });
  }, [apiPath]);

  return {
    list,
    arrivals: { count: letsIn ? 0 : count, orMore: count === head?.data.length && head.next_cursor !== null },
    showArrivals: () => head && showOnly(apiPath, head),
  };
}

function isNewer(item: ItemView, than: ItemView | undefined, sort: string | undefined): boolean {
  const placeOf = ({ id, fields }: ItemView): string =>
    sort === "published" ? `${fields.published_at ?? ""} ${id}` : id;
  return than === undefined || placeOf(item) > placeOf(than);
}

function showOnly(apiPath: string, page: Page<ItemView>): void {
  queryClient.setQueryData<InboxPages>([...INBOX_KEY, apiPath], { pages: [page], pageParams: [""] });
}

/** The first page as it is now, read again whenever the status suggests that something has happened. */
function useHead(query: ItemQuery, rows: ItemView[] | undefined): Page<ItemView> | undefined {
  const { data: status, dataUpdatedAt } = useStatus();
  const pulse = [status?.items, status?.statuses, status?.storage.total_bytes, status?.idle || dataUpdatedAt];
  const beat = JSON.stringify(pulse);
  const head = useQuery({
    queryKey: ["head", query],
    enabled: false,
    gcTime: 0,
    async queryFn() {
      const page = await api.get("/items", query);
      const stragglers = (rows ?? []).filter((row) => isUnfinished(row) && !page.data.some(({ id }) => id === row.id));
      const asked = stragglers.slice(0, MOST_STRAGGLERS).map(({ id }) => api.get(`/items/${id}`));
      const found = (await Promise.allSettled(asked)).flatMap((each) => ("value" in each ? each.value : []));
      const fresh = new Map([...page.data, ...found].map((item) => [item.id, item]));
      changeRows((row) => progressed(row, fresh.get(row.id)));
      return page;
    },
  });
  const { refetch } = head;
  const isLoaded = rows !== undefined;
  useEffect(() => {
    if (beat && isLoaded) void refetch({ cancelRefetch: false });
  }, [beat, isLoaded, refetch]);
  return head.data;
}

/** A finished row keeps the version that was read, so a decision on it is refused if someone has changed it since. */
function progressed(row: ItemView, fresh: ItemView | undefined): ItemView {
  if (!fresh || fresh.version < row.version || fresh.status !== row.status) return row;
  return fresh.version === row.version || row.stage !== "ready" ? { ...row, ...fresh } : row;
}
