import type { ItemStage, ItemStatus } from "../../../../shared/platform/db/vocabulary.ts";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { hostOf } from "../format/words.ts";
import type { Tone } from "../ui/notice.tsx";

export const STATUS_LABELS: Record<ItemStatus, string> = {
  pending: "To review",
  approved: "Approved",
  published: "Published",
  rejected: "Rejected",
  expired: "Expired",
};

export const STATUS_TONES: Record<ItemStatus, Tone> = {
  pending: "plain",
  approved: "good",
  published: "good",
  rejected: "bad",
  expired: "plain",
};

export const STAGE_LABELS: Record<ItemStage, string> = {
  queued: "Queued",
  fetching: "Fetching",
  storing: "Storing",
  interpreting: "Interpreting",
  ready: "Ready",
  skipped: "Skipped",
  failed: "Failed",
};

export function titleOf(item: Pick<ItemView, "fields" | "original_filename" | "url">): string {
  return item.fields.title?.trim() || item.original_filename || item.url || "Untitled";
}

export function originOf(item: ItemView): string {
  return item.url ? hostOf(item.url) : (item.original_filename ?? "Upload");
}

export function isUnfinished({ stage }: ItemView): boolean {
  return stage !== "ready" && stage !== "skipped" && stage !== "failed";
}

/** Changes whenever something has happened to the item, so that its lists can be read again. */
export function stampOf(item: ItemView): string {
  return [item.version, item.stage, item.stage_since, item.capture?.id, item.waiting?.step].join();
}
