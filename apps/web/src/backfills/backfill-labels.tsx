import type { ReactNode } from "react";
import type { BackfillView } from "../../../../shared/review/backfills/backfill-view.ts";
import { formatValue, humanize } from "../format/words.ts";
import { Badge, type Tone } from "../ui/notice.tsx";

const TONES: Record<BackfillView["status"], Tone> = {
  running: "plain",
  completed: "warn",
  promoted: "good",
  rolled_back: "plain",
  cancelled: "plain",
};

export function BackfillStatus({ backfill: { status, progress } }: { backfill: BackfillView }): ReactNode {
  const waiting = progress.held > 0 ? "Sample ready" : "Ready to promote";
  return <Badge tone={TONES[status]}>{status === "completed" ? waiting : humanize(status)}</Badge>;
}

export function scopeOf({ filter }: BackfillView): string {
  const parts = Object.entries(filter).map(([name, value]) => {
    if (name === "feed_id") return "One feed";
    if (name === "reviewed") return value ? "Reviewed items" : "Unreviewed items";
    return `${humanize(name)}: ${Array.isArray(value) ? value.length : formatValue(value)}`;
  });
  return parts.join(" · ") || "The whole collection";
}

export function doneCount({ progress }: BackfillView): number {
  return progress.completed + progress.failed + progress.skipped;
}
