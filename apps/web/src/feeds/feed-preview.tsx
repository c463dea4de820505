import type { ReactNode } from "react";
import type { Preview } from "../../../../shared/discovery/preview.ts";
import { countOf } from "../format/numbers.ts";
import { formatDay } from "../format/time.ts";
import { ExternalLink } from "../ui/external-link.tsx";
import { Badge, Notice } from "../ui/notice.tsx";
import { kindName } from "./feed-labels.tsx";

export function FeedPreview({ preview, most }: { preview: Preview; most: number }): ReactNode {
  const { entries, filtered } = preview;
  return (
    <div className="card padded stack tight" role="status">
      <div className="cluster">
        <strong>{preview.title ?? "Untitled"}</strong> <Badge>{kindName(preview.kind)}</Badge>
        <span className="soft small">
          {countOf(entries.length, "entry", "entries")}
          {filtered > 0 && `, and ${filtered} filtered out`}
        </span>
      </div>
      <ul className="stack tight">
        {entries.slice(0, most).map((entry) => (
          <li key={entry.url} className="cluster">
            <span className="one-line grow">
              <ExternalLink url={entry.url}>{entry.title ?? entry.url}</ExternalLink>
            </span>
            {entry.published_at && <span className="soft small">{formatDay(entry.published_at)}</span>}
          </li>
        ))}
      </ul>
      {entries.length > most && <p className="soft small">and {entries.length - most} more</p>}
      {preview.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
    </div>
  );
}
