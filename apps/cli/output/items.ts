import { formatSize } from "../../../shared/base/config/units.ts";
import type { ItemView } from "../../../shared/record/items/item-view.ts";
import type { Waiting } from "../../../shared/record/items/waiting.ts";
import type { Snippet } from "../../../shared/record/search/snippet.ts";
import { printFields, printTable } from "./print.ts";
import { count } from "./text.ts";

export type Hit = ItemView & { snippet?: Snippet };

/** Few enough that the match is still in sight when a narrow terminal cuts the passage. */
const WORDS_BEFORE_MATCH = 3;

export function originOf(item: ItemView): string {
  return item.url ?? item.original_filename ?? item.id;
}

export function describeWait({ step, state, has_worker, reason, next_attempt_at }: Waiting): string {
  if (!has_worker) return `${step}, which has no worker; start \`larder up\` or \`larder worker ${step}\``;
  const when = state === "parked" ? "out of retries" : next_attempt_at ? `next attempt at ${next_attempt_at}` : state;
  return `${step}, ${when}${reason ? `: ${reason.message}` : ""}`;
}

export function printItems(items: ItemView[]): void {
  printTable(items, {
    id: (item) => item.id,
    // An item has a review status worth showing only once it is ready.
    state: (item) => (item.stage !== "ready" || item.status === "pending" ? item.stage : item.status),
    title: (item) => item.fields.title ?? item.error?.code,
    from: originOf,
  });
}

export function printHits(hits: Hit[]): void {
  printTable(hits, {
    id: (hit) => hit.id,
    title: (hit) => hit.fields.title ?? originOf(hit),
    passage: ({ snippet = [] }) => snippet.map(passagePart).join(""),
  });
}

function passagePart({ text, match }: Snippet[number], index: number, runs: Snippet): string {
  if (match) return `[${text}]`;
  const words = text.split(" ");
  const longLeadIn = index === 0 && runs.length > 1 && words.length > WORDS_BEFORE_MATCH + 1;
  return longLeadIn ? `…${words.slice(-WORDS_BEFORE_MATCH - 1).join(" ")}` : text;
}

export function printItem(item: ItemView): void {
  const { source, capture, run } = item;
  const { title, author, published_at, language, summary, tags, ...otherFields } = item.fields;
  const others = Object.entries(otherFields).map(([name, value]) => [
    `  ${name}`,
    typeof value === "object" && value !== null ? JSON.stringify(value) : value,
  ]);
  printFields({
    Title: title,
    Id: item.id,
    URL: item.url,
    File: item.original_filename,
    Stage: item.stage,
    Error: item.error && `${item.error.message} (${item.error.code})`,
    Waiting: item.waiting && describeWait(item.waiting),
    Status: `${item.status}${item.has_update ? ", with an update to review" : ""}${item.deleted_at ? ", deleted" : ""}`,
    Note: item.review_note,
    Expires: item.expires_at,
    Author: author,
    Published: published_at,
    Language: language,
    Tags: tags.join(", "),
    Summary: summary,
    ...Object.fromEntries(others),
    Captured: capture && `${capture.fetched_at}${capture.fetch_status ? `, HTTP ${capture.fetch_status}` : ""}`,
    Source: source && `${source.id}, ${source.mime}, ${formatSize(source.byte_size)}`,
    "SHA-256": source?.content_hash,
    Stored: source && (source.deletion_reason ?? `${source.raw_store_mode}, ${source.storage_status}`),
    Run: run && `${run.id}, ${run.interpretation_config.extractor_type}, ${run.status}`,
    "Duplicate of": item.duplicate_of,
    Text: item.text_from_feed,
    Similar: item.group && `${count(item.group.others, "item")}; see \`larder similar ${item.id.slice(-8)}\``,
    Licence: item.content_license,
  });
}
