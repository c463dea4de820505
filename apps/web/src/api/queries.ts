import {
  keepPreviousData,
  MutationCache,
  QueryCache,
  QueryClient,
  type UseInfiniteQueryResult,
  type UseQueryResult,
  useInfiniteQuery,
  useQuery,
} from "@tanstack/react-query";
import type { Page } from "../../../../shared/platform/db/page.ts";
import type { Answer, Known, QueryOf, RowOf } from "../../../api/client.ts";
import { withQuery } from "../../../api/client.ts";
import { ApiError, api } from "./client.ts";

export const SESSION_KEY = ["session"];

function signOutIfRefused(error: Error): void {
  if (error instanceof ApiError && error.status === 401) queryClient.setQueryData(SESSION_KEY, null);
}

export const queryClient: QueryClient = new QueryClient({
  queryCache: new QueryCache({ onError: signOutIfRefused }),
  mutationCache: new MutationCache({ onError: signOutIfRefused }),
  defaultOptions: {
    // Larder is often on this very machine, so it works while the browser believes it is offline.
    mutations: { networkMode: "always" },
    queries: {
      networkMode: "always",
      // What a reviewer is reading must not change just because they looked at another window.
      refetchOnWindowFocus: false,
      retry: (failures, error) =>
        failures < 1 && error instanceof ApiError && (error.status === 0 || error.status >= 500),
    },
  },
});

interface Watch<Path, T> {
  query?: QueryOf<"GET", Path>;
  /** Milliseconds until the next reading, or false for none. A hidden tab reads nothing. */
  every?: (data: T) => number | false;
  enabled?: boolean;
}

export function useApi<Path extends string>(
  path: Known<"GET", Path>,
  { query, every, enabled = true }: Watch<Path, Answer<"GET", Path>> = {},
): UseQueryResult<Answer<"GET", Path>> {
  return useQuery({
    queryKey: ["api", withQuery(path, query)],
    queryFn: () => api.get<Path>(path, query),
    enabled,
    refetchInterval: ({ state }) => (every && state.data !== undefined ? every(state.data) : false),
  });
}

export type ListQuery<T> = UseInfiniteQueryResult<T[]>;

/** With a `stamp`, the list is read again whenever that changes. */
export function useList<Path extends string>(
  path: Known<"GET", Path>,
  { query, every, enabled = true, stamp }: Watch<Path, RowOf<Path>[]> & { stamp?: string } = {},
): ListQuery<RowOf<Path>> {
  return useInfiniteQuery({
    queryKey: ["api", withQuery(path, query), "pages", stamp],
    ...(stamp && { placeholderData: keepPreviousData }),
    queryFn: ({ pageParam }) => api.page<Path>(path, query, { cursor: pageParam }),
    initialPageParam: "",
    getNextPageParam: (page) => page.next_cursor,
    select: rowsOf,
    enabled,
    refetchInterval: ({ state }) => (every && state.data ? every(rowsOf(state.data)) : false),
  });
}

export function rowsOf<T>({ pages }: { pages: Page<T>[] }): T[] {
  return pages.flatMap((page) => page.data);
}

/** Reads again whatever is on screen, after a change. The inbox's rows are not among it: they hold still. */
export function refresh(): Promise<void> {
  return queryClient.invalidateQueries({ queryKey: ["api"] });
}
