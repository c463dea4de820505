import { type ReactNode, useSyncExternalStore } from "react";
import { formatDuration, formatMoment, formatRelative } from "../format/time.ts";

const readers = new Set<() => void>();
let now = Date.now();

setInterval(() => {
  now = Date.now();
  if (!document.hidden) for (const reader of readers) reader();
}, 1000);

function subscribe(reader: () => void): () => void {
  readers.add(reader);
  return () => readers.delete(reader);
}

export function Time({ at }: { at: string }): ReactNode {
  const text = useSyncExternalStore(subscribe, () => formatRelative(at, now));
  return (
    <time dateTime={at} title={formatMoment(at)}>
      {text}
    </time>
  );
}

export function Elapsed({ since }: { since: string }): ReactNode {
  const text = useSyncExternalStore(subscribe, () => formatDuration(Math.max(1000, now - Date.parse(since))));
  return (
    <time dateTime={since} title={`Since ${formatMoment(since)}`}>
      {text}
    </time>
  );
}
