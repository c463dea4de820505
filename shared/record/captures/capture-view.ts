import type { SQL } from "drizzle-orm";
import { z } from "zod";
import { captures } from "../../platform/db/schema/items.ts";
import { anyOf, coalesce, columnsFor } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

const text = z.string().nullable();

export const captureView = z.object({
  id: z.uuid(),
  source_id: z.uuid().nullable(),
  rendered_source_id: z.uuid().nullable(),
  final_url: text,
  fetch_status: z.int().nullable(),
  fetch_error: text,
  declared_type: text,
  etag: text,
  last_modified: text,
  fetched_at: z.iso.datetime(),
  robots_allowed: z.boolean().nullable(),
});
export type CaptureView = z.infer<typeof captureView>;

export const CAPTURE_COLUMNS = columnsFor(captureView, captures);

/** On `captures`: the source that is read for the capture, which is its rendering if it has one. */
export const INTERPRETED_SOURCE_ID: SQL<string | null> = coalesce(captures.rendered_source_id, captures.source_id);

export async function viewCaptures(tx: Tx, ids: string[]): Promise<CaptureView[]> {
  if (ids.length === 0) return [];
  return tx.select(CAPTURE_COLUMNS).from(captures).where(anyOf(captures.id, ids));
}
