import type { ReactNode } from "react";
import { useList } from "../api/queries.ts";
import { Options } from "../ui/form.tsx";
import { feedName } from "./feed-labels.tsx";

export function FeedOptions(): ReactNode {
  const names =
    useList("/feeds", { query: { limit: 500 } }).data?.map((feed) => [feed.id, feedName(feed)] as const) ?? [];
  return <Options of={{ "": "Any feed", ...Object.fromEntries(names.sort((a, b) => a[1].localeCompare(b[1]))) }} />;
}
