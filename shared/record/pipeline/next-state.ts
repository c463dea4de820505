import type { Reason } from "../../base/errors/larder-error.ts";
import type { SourceRow } from "../../platform/db/schema/blobs.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { BlobStatus } from "../../platform/db/vocabulary.ts";
import { isPinned } from "../items/expiry.ts";
import { QUARANTINED } from "../sources/original.ts";

/** How things stand with one source. */
export interface SourceFacts
  extends Pick<
    SourceRow,
    | "id"
    | "mime"
    | "raw_store_mode"
    | "scan_status"
    | "current_run_id"
    | "run_error"
    | "deletion_reason"
    | "thumbnail_status"
  > {
  blob_status: BlobStatus | null;
  previewed: boolean;
  /** It is some item's attachment. */
  is_attached: boolean;
  /** It is an asset from whose bytes something has yet to follow. */
  unread_asset: boolean;
  /** False if the current run found that it uses no assets. */
  may_have_assets: boolean;
  /** The current run found a next page or an embedded document, or is too old to say. */
  leads_on: boolean;
  is_partial: boolean;
  /** A run is open, and is not a backfill's unless there is no other result to show. */
  interpreting: boolean;
  /** The current run, or the earlier one whose result it repeats. */
  result_id: string | null;
  text_hash: string | null;
  /** The hashes of earlier texts that differ from this one only by the extractor or selectors that read them. */
  same_text_as: string[] | null;
  /** The current run came of a capture, not of a request to reinterpret. */
  first_reading: boolean;
  /** The current run found files inside it. */
  has_files: boolean;
}

export type ItemState = Pick<ItemRow, "stage" | "error" | "capture_id" | "run_id" | "has_update">;

export interface ItemFacts
  extends ItemState,
    Pick<ItemRow, "id" | "url" | "original_filename" | "status" | "interpret" | "priority" | "options" | "version">,
    Pick<ItemRow, "latest_capture_id" | "latest_source_id"> {
  /** Deleted, though not yet for good. */
  hidden: boolean;
  /** As `result_id`, for the run that it shows. */
  shown_result_id: string | null;
  shown_text_hash: string | null;
  shown_same_text_as: string[] | null;
  shown_has_files: boolean;
  /** The source that was interpreted for the capture that it shows. */
  shown_source_id: string | null;
}

export function isStored(source: SourceFacts): boolean {
  return (
    source.deletion_reason === null &&
    (source.blob_status ?? "uploaded") === "uploaded" &&
    (source.raw_store_mode === "full" || source.previewed)
  );
}

export function isReadable(source: SourceFacts): boolean {
  return isStored(source) && source.scan_status !== "pending" && source.scan_status !== "infected";
}

export function needsRun(source: SourceFacts): boolean {
  return isReadable(source) && source.current_run_id === null && source.run_error === null && !source.interpreting;
}

/** Whether the item comes to show other inner files than before. A new run of the same bytes has the same ones. */
export function needsUnpacking(item: ItemFacts, source: SourceFacts, state: ItemState): boolean {
  if (state.run_id === item.run_id) return false;
  return item.shown_source_id === source.id
    ? source.has_files && !item.shown_has_files
    : source.has_files || item.shown_has_files;
}

/** Where an item stands, given its newest source. `noRun` says why a run that it needs could not be opened. */
export function nextState(item: ItemFacts, source: SourceFacts, noRun: Reason | undefined): ItemState {
  const { capture_id, run_id, has_update } = item;
  // A result is only ever replaced by another: not by a wall, a damaged file, or work that is still under way.
  const hasResult = run_id !== null || (!item.interpret && isPinned(item.status) && item.shown_source_id !== null);
  const unchanged = { capture_id: hasResult ? capture_id : item.latest_capture_id, run_id, has_update };
  const waiting = (stage: ItemState["stage"]): ItemState => ({ ...unchanged, stage, error: null });
  const stopped = (stage: "skipped" | "failed", error: Reason): ItemState => ({ ...unchanged, stage, error });

  // A failure that an operator has dismissed stays dismissed until the item is retried.
  const dismissal = item.error?.code === "CANCELLED" ? stopped("skipped", item.error) : undefined;

  if (source.deletion_reason !== null) {
    if (item.url !== null) return waiting(source.deletion_reason === "lost" || !hasResult ? "queued" : "ready");
    const message = `The upload "${item.original_filename ?? item.id}" never reached the blob store, and its spool file is gone. Upload it again.`;
    return hasResult ? waiting("ready") : (dismissal ?? stopped("failed", { code: "SPOOL_LOST", message }));
  }
  if (source.scan_status === "infected") return stopped("skipped", QUARANTINED);
  if (source.blob_status === "failed") {
    const message =
      "The blob store refused every attempt. The bytes are safe in the spool, and are stored once it is back or on retry.";
    return stopped("failed", { code: "STORAGE_FAILED", message });
  }
  if (!isReadable(source)) return waiting("storing");
  if (!item.interpret) return { ...waiting("ready"), has_update: hasResult && item.shown_source_id !== source.id };
  if (source.current_run_id !== null) {
    return { ...showing(item, source), stage: source.interpreting ? "interpreting" : "ready", error: null };
  }
  if (source.interpreting) return waiting("interpreting");
  if (source.run_error !== null)
    return hasResult ? waiting("ready") : (dismissal ?? stopped("failed", source.run_error));
  return noRun ? (dismissal ?? stopped("skipped", noRun)) : waiting("interpreting");
}

/** The newest page falls short of the feed's entry, so the item shows nothing new until that has been captured. */
export function awaitingEntry({ capture_id, run_id, has_update }: ItemFacts): ItemState {
  return { capture_id, run_id, has_update, stage: "interpreting", error: null };
}

/** Published means pinned: an approved item keeps what was approved, and only says that there is something newer. */
function showing(item: ItemFacts, source: SourceFacts): Pick<ItemState, "capture_id" | "run_id" | "has_update"> {
  const { capture_id, run_id } = item;
  if (run_id !== null && isPinned(item.status)) {
    return { capture_id, run_id, has_update: item.shown_result_id !== source.result_id && !isRepeat(item, source) };
  }
  const textChanged = run_id !== null && item.shown_source_id !== source.id && !isRepeat(item, source);
  return {
    capture_id: item.latest_capture_id,
    run_id: source.current_run_id,
    has_update: item.has_update || textChanged,
  };
}

/** New bytes, read for the first time, with the text that the item already shows. */
function isRepeat(item: ItemFacts, source: SourceFacts): boolean {
  const shown = [item.shown_text_hash, ...(item.shown_same_text_as ?? [])];
  const hasSameText = [source.text_hash, ...(source.same_text_as ?? [])].some((hash) => shown.includes(hash));
  return item.shown_source_id !== source.id && hasSameText && source.first_reading;
}
