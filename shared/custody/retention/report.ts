import { z } from "zod";
import type { Reason } from "../../base/errors/larder-error.ts";
import { reasonView } from "../../base/errors/reason-view.ts";
import { BLOB_KINDS } from "../../platform/db/vocabulary.ts";

/** Totals count everything; the lists stop here. */
export const MAX_LISTED = 1000;

export const gcReport = z.object({
  dry_run: z.boolean(),
  items_released: z.int().describe("Items whose retention ended, the expired ones among them."),
  items_expired: z.int(),
  sources_released: z.int(),
  blobs_removed: z.int(),
  bytes_freed: z.int(),
  writes_aborted: z.int().describe("Abandoned multipart uploads and half-written files."),
  spool_files_swept: z.int(),
  unknown_objects: z.int().describe("Kept, though this database has no row for them: it may be older than the store."),
  unknown_bytes: z.int(),
  unknown_spool_files: z.int().describe("Likewise, in the spool of the machine that answered."),
  items: z.array(z.object({ id: z.uuid(), reason: z.string() })).describe(`The first ${MAX_LISTED}.`),
  blobs: z
    .array(z.object({ kind: z.enum(BLOB_KINDS), hash: z.string(), size: z.int(), reason: z.string() }))
    .describe(`The first ${MAX_LISTED}.`),
  errors: z.array(reasonView).describe("Why something was left. Failed deletes are tried again."),
});
export type GcReport = z.infer<typeof gcReport>;

export function emptyReport(dryRun: boolean): GcReport {
  return {
    dry_run: dryRun,
    items_released: 0,
    items_expired: 0,
    sources_released: 0,
    blobs_removed: 0,
    bytes_freed: 0,
    writes_aborted: 0,
    spool_files_swept: 0,
    unknown_objects: 0,
    unknown_bytes: 0,
    unknown_spool_files: 0,
    items: [],
    blobs: [],
    errors: [],
  };
}

export function addItems(report: GcReport, items: GcReport["items"]): void {
  for (const { id, reason } of items) {
    report.items_released++;
    if (reason === "expired") report.items_expired++;
    if (report.items.length < MAX_LISTED) report.items.push({ id, reason });
  }
}

export function addBlobs(report: GcReport, blobs: GcReport["blobs"]): void {
  for (const { kind, hash, size, reason } of blobs) {
    report.blobs_removed++;
    report.bytes_freed += size;
    if (report.blobs.length < MAX_LISTED) report.blobs.push({ kind, hash, size, reason });
  }
}

export function addErrors(report: GcReport, errors: Reason[]): void {
  for (const error of errors) {
    if (!report.errors.some(({ message }) => message === error.message)) report.errors.push(error);
  }
}
