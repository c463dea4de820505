import { eq, isNotNull, sql } from "drizzle-orm";
import { z } from "zod";
import { blobs, sources } from "../../platform/db/schema/blobs.ts";
import { anyOf, columnsFor, truthOf } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { RAW_STORE_MODES } from "../../platform/db/vocabulary.ts";

const STORAGE_STATUSES = ["pending", "uploaded", "failed", "deleted", "not_kept"] as const;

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

const COLUMNS = {
  ...columnsFor(
    sourceView.omit({ storage_status: true, has_thumbnail: true, integrity: true, verified_at: true }),
    sources,
  ),
  // A blob that a source refers to is never being deleted.
  storage_status: sql<SourceView["storage_status"]>`case when ${sources.storage_deleted_at} is not null then 'deleted'
    when ${sources.raw_store_mode} = 'none' then 'not_kept' else ${blobs.status} end`,
  has_thumbnail: truthOf(isNotNull(sources.thumbnail_blob_id)),
  integrity: blobs.integrity,
  verified_at: blobs.verified_at,
};

export async function viewSources(tx: Tx, ids: string[]): Promise<SourceView[]> {
  if (ids.length === 0) return [];
  return tx.select(COLUMNS).from(sources).leftJoin(blobs, eq(blobs.id, sources.blob_id)).where(anyOf(sources.id, ids));
}
