import type { InfiniteData } from "@tanstack/react-query";
import type { Page } from "../../../../shared/platform/db/page.ts";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { queryClient, rowsOf } from "../api/queries.ts";
import { createStore } from "../ui/store.ts";

export type InboxPages = InfiniteData<Page<ItemView>>;

export const INBOX_KEY = ["inbox"];

/** Where the reviewer was in the inbox, for coming back to it. The selection is an item, never a position. */
export const inboxPlace = createStore<{ href: string; selectedId: string | null }>({ href: "/", selectedId: null });

export function selectItem(selectedId: string | null): void {
  inboxPlace.set({ ...inboxPlace.get(), selectedId });
}

export function changeRows(change: (row: ItemView) => ItemView): void {
  queryClient.setQueriesData<InboxPages>(
    { queryKey: INBOX_KEY },
    (list) => list && { ...list, pages: list.pages.map((page) => ({ ...page, data: page.data.map(change) })) },
  );
}

/** Shows the item as it now is, in the inbox and on its page, without moving anything. */
export function showItem(item: ItemView): void {
  changeRows((row) => (row.id === item.id ? { ...row, ...item } : row));
  queryClient.setQueryData<ItemView>(["api", `/items/${item.id}`], (shown) => shown && item);
}

/** The item that many rows after this one in the inbox, as it was last shown. */
export function neighbourOf(id: string, step: number): ItemView | undefined {
  const [[, list] = []] = queryClient.getQueriesData<InboxPages>({ queryKey: INBOX_KEY });
  const rows = list ? rowsOf(list) : [];
  const index = rows.findIndex((row) => row.id === id);
  return index < 0 ? undefined : rows[index + step];
}
