import type { ReactNode } from "react";
import type { FeedView } from "../../../../shared/discovery/feed-view.ts";
import { hostOf, humanize } from "../format/words.ts";
import { Badge, type Tone } from "../ui/notice.tsx";

const HEALTH: Record<FeedView["health"]["status"], [string, Tone]> = {
  new: ["New", "plain"],
  ok: ["Healthy", "good"],
  failing: ["Failing", "bad"],
  paused: ["Paused", "warn"],
};
const KINDS: Record<string, string> = { rss: "RSS", rdf: "RSS", json: "JSON Feed" };

export function feedName(feed: FeedView): string {
  return feed.title?.trim() || hostOf(feed.url);
}

export function kindName(kind: string): string {
  return KINDS[kind] ?? humanize(kind);
}

export function FeedHealth({ feed }: { feed: FeedView }): ReactNode {
  const [label, tone] = HEALTH[feed.health.status];
  return feed.polling && !feed.health.error ? <Badge>Polling</Badge> : <Badge tone={tone}>{label}</Badge>;
}
