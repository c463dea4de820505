import { Check, CircleDot, Download, type LucideIcon, Pencil, ScanText } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { z } from "zod";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import type { timelineEntry } from "../../../../shared/record/items/timeline.ts";
import { useList } from "../api/queries.ts";
import { formatMoment } from "../format/time.ts";
import { formatValue, humanize } from "../format/words.ts";
import { stampOf } from "../review/item-labels.ts";
import { Listed, Nothing } from "../ui/states.tsx";
import "./timeline-tab.css";

type Entry = z.infer<typeof timelineEntry>;

const ICONS: Record<Entry["kind"], LucideIcon> = {
  capture: Download,
  run: ScanText,
  review: Check,
  correction: Pencil,
  event: CircleDot,
};
const NAMES: Record<string, string> = {
  "capture.failed": "Fetch failed",
  "capture.unchanged": "Fetched, and unchanged",
  "run.pending": "Run waiting",
  "run.running": "Run under way",
  "run.completed": "Interpreted",
  "run.failed": "Run failed",
  "correction.withdraw": "Correction withdrawn",
};

export function TimelineTab({ item }: { item: ItemView }): ReactNode {
  const entries = useList(`/items/${item.id}/timeline`, { stamp: stampOf(item) });
  return (
    <Listed query={entries} empty={<Nothing>Nothing has happened yet.</Nothing>}>
      {(rows) => (
        <ol className="card padded timeline" aria-label="Timeline">
          {rows.map((entry) => (
            <Happening key={entry.id} entry={entry} />
          ))}
        </ol>
      )}
    </Listed>
  );
}

function Happening({ entry }: { entry: Entry }): ReactNode {
  const Icon = ICONS[entry.kind];
  const name =
    NAMES[entry.type] ?? (entry.kind === "correction" ? "Corrected" : humanize(entry.type.replace(/^\w+\./, "")));
  const tone = entry.type.endsWith("failed") ? "bad" : entry.actor ? "good" : "plain";
  return (
    <li className={`tone-${tone}`}>
      <Icon />
      <div>
        <strong>{entry.kind === "run" ? <Link href={`/runs/${entry.id}`}>{name}</Link> : name}</strong>
        {entry.actor && ` by ${entry.actor}`}
        <p className="soft">{detailOf(entry)}</p>
      </div>
      <time className="soft small" dateTime={entry.at}>
        {formatMoment(entry.at)}
      </time>
    </li>
  );
}

function detailOf({ kind, data }: Entry): string {
  const error = data.fetch_error ?? (data.error as { message?: string } | null)?.message ?? data.code;
  if (error) return formatValue(error);
  if (kind === "capture") return data.fetch_status ? `HTTP ${data.fetch_status} from ${data.final_url}` : "";
  if (kind === "run")
    return `${data.extractor_type === "rule_based" ? "Built-in rules" : "A model"}${data.backfill_id ? ", in a backfill" : ""}`;
  if (kind !== "correction") return "";
  const values = Object.entries(data.properties ?? {}).map(
    ([name, value]) => `${humanize(name)}: ${formatValue(value) || "none"}`,
  );
  return [...values, ...(data.reason ? [`(${data.reason})`] : [])].join(" ");
}
