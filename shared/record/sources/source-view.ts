import { z } from "zod";
import type { Tx } from "../../platform/db/transaction.ts";
import { RAW_STORE_MODES } from "../../platform/db/vocabulary.ts";
import { STORAGE_STATUSES, sourceViewSql } from "./storage-status.ts";

export const sourceView = z.object({
  id: z.uuid(),
  content_hash: z.string(),
  mime: z.string(),
  byte_size: z.int(),
  raw_store_mode: z.enum(RAW_STORE_MODES),
  oversize_bytes: z.int().nullable(),
  storage_status: z.enum(STORAGE_STATUSES),
  first_seen_at: z.iso.datetime(),
  storage_deleted_at: z.iso.datetime().nullable(),
  deletion_reason: z.string().nullable(),
  scan_status: z.enum(["pending", "clean", "infected", "released"]).nullable(),
  scan_signature: z.string().nullable(),
  current_run_id: z.uuid().nullable(),
  has_thumbnail: z.boolean(),
  integrity: z.enum(["valid", "corrupted", "missing"]).nullable(),
  verified_at: z.iso.datetime().nullable(),
});
export type SourceView = z.infer<typeof sourceView>;

export async function viewSources(tx: Tx, ids: string[]): Promise<SourceView[]> {
  if (ids.length === 0) return [];
  return tx.rows<SourceView>(
    `select ${sourceViewSql("s", "b")} from sources s left join blobs b on b.id = s.blob_id where s.id = any($1)`,
    [ids],
  );
}
