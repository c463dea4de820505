export const STORAGE_STATUSES = ["pending", "uploaded", "failed", "deleted", "not_kept"] as const;

/** SQL for a source's storage status, given the aliases of the source and of its left-joined blob. */
function storageStatusSql(source: string, blob: string): string {
  return `case when ${source}.storage_deleted_at is not null then 'deleted'
    when ${source}.raw_store_mode = 'none' then 'not_kept' else ${blob}.status end`;
}

/** SQL for a source as the API shows it. It has no storage key. */
export function sourceViewSql(source: string, blob: string): string {
  return `${source}.id, ${source}.content_hash, ${source}.mime, ${source}.byte_size, ${source}.raw_store_mode,
    ${source}.oversize_bytes, ${storageStatusSql(source, blob)} as storage_status, ${source}.first_seen_at,
    ${source}.storage_deleted_at, ${source}.deletion_reason, ${source}.scan_status, ${source}.scan_signature,
    ${source}.current_run_id,
    ${source}.thumbnail_blob_id is not null as has_thumbnail, ${blob}.integrity, ${blob}.verified_at`;
}
