import { z } from "zod";
import { captures } from "../../platform/db/schema/items.ts";
import { anyOf, columnsFor } from "../../platform/db/sql.ts";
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

export const CAPTURE_COLUMNS = Object.keys(captureView.shape).join(", ");

export async function viewCaptures(tx: Tx, ids: string[]): Promise<CaptureView[]> {
  if (ids.length === 0) return [];
  return tx.select(columnsFor(captureView, captures)).from(captures).where(anyOf(captures.id, ids));
}
