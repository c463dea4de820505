import type { Tx } from "../../../platform/db/transaction.ts";
import { RAW_STORE_MODES } from "../../../platform/db/vocabulary.ts";

// Where the tenant and the archive both have a row, the tenant's stands. It only gains what it lacks.

const from = (columns: string): string =>
  columns
    .split(/\s+/)
    .map((column) => `${column} = s.${column}`)
    .join(", ");
const modeRank = (table: string): string =>
  `array_position(array['${RAW_STORE_MODES.join("', '")}'], ${table}.raw_store_mode)`;

/** In the order that all writers use, after the blobs. */
export async function lockKnown(tx: Tx): Promise<void> {
  for (const table of ["sources", "items"]) {
    await tx.run(
      `select count(*) from (select from ${table} where id in (select id from staged_${table} where known)
       order by id for no key update) locked`,
    );
  }
}

/** Gives bytes and results back to sources that keep less than the archive does. Returns how many changed. */
export async function mergeSources(tx: Tx): Promise<number> {
  await tx.run(
    `create temporary table refilled on commit drop as select t.id from sources t join staged_sources s using (id)
     where s.known and s.storage_deleted_at is null and (t.storage_deleted_at is not null or ${modeRank("s")} > ${modeRank("t")})`,
  );
  const refilled = await tx.run(
    `update sources t set storage_deleted_at = null, deletion_reason = null,
       scan_status = case when t.scan_status = 'infected' then t.scan_status else s.scan_status end,
       ${from("blob_id raw_store_mode oversize_bytes thumbnail_blob_id thumbnail_status preview current_run_id run_error")}
     from staged_sources s where s.id = t.id and t.id in (table refilled)`,
  );
  await tx.run(
    `update runs t set ${from("fields evidence details text_hash")} from staged_runs s
       where s.id = t.id and t.source_id in (table refilled) and t.fields is null and t.status = 'completed';
     update artifacts t set ${from("inline blob_id")} from staged_artifacts s, runs r
       where s.id = t.id and r.id = t.run_id and r.source_id in (table refilled) and num_nonnulls(t.inline, t.blob_id) = 0;
     update sources set run_error = null
       where id in (select id from staged_sources where known) and run_error->>'code' in ('HASH_MISMATCH', 'BLOB_MISSING')
         and blob_id in (select id from staged_blobs where path is not null)`,
  );
  const read = await tx.run(
    `update sources t set current_run_id = s.current_run_id, run_error = null
     from staged_sources s join runs r on r.id = s.current_run_id and r.status = 'completed'
     where s.id = t.id and s.known and t.current_run_id is null and s.storage_deleted_at is null
       and s.current_run_id in (select id from staged_runs where not known)`,
  );
  return refilled + read;
}

/** Returns how many of the tenant's own items changed. */
export async function mergeItems(tx: Tx): Promise<number> {
  const update = (changes: string, condition: string): string =>
    `with changed as (
       update items t set version = t.version + 1, ${changes} from staged_items s
       where s.id = t.id and s.known and s.released_at is null and s.deleted_at is null and ${condition} returning t.id)
     insert into merged_items table changed`;
  const review = "status review_note reviewed_at expires_at capture_id run_id";
  const fetchedAt = (item: string): string => `(select fetched_at from captures where id = ${item}.latest_capture_id)`;
  const steps = [
    "create temporary table merged_items (id uuid) on commit drop",
    // Purged or expired since the export: restored as it was then.
    update(
      from(
        `${review} stage error original_filename latest_capture_id latest_source_id has_update deleted_at released_at`,
      ),
      "t.released_at is not null",
    ),
    `update attachments t set ${from("filename description")} from staged_attachments s
     where s.id = t.id and t.item_id in (table merged_items) and t.filename is null and t.description is null`,
    `update artifacts t set ${from("inline blob_id mime size")} from staged_artifacts s
     where s.item_id = t.item_id and s.name = t.name and t.item_id in (table merged_items)
       and num_nonnulls(t.inline, t.blob_id) = 0`,
    update(
      from("latest_capture_id latest_source_id"),
      `s.latest_capture_id in (select id from staged_captures where not known)
       and ${fetchedAt("s")} > coalesce(${fetchedAt("t")}, '-infinity')`,
    ),
    // Nobody has decided on it here, and somebody had there.
    update(
      `${from(review)}, legal_hold = t.legal_hold or s.legal_hold`,
      `t.status = 'pending' and t.reviewed_at is null and t.deleted_at is null
       and s.status in ('approved', 'published', 'rejected') and s.capture_id is not null`,
    ),
  ];
  await tx.run(steps.join(";\n"));
  return (await tx.one<{ count: number }>("select count(distinct id) from merged_items")).count;
}

/** Each item has its document, and an entity is merged only into one that is not itself merged. */
export async function repairEntities(tx: Tx): Promise<void> {
  const added = "e.id in (select id from staged_entities where not known)";
  await tx.run(
    `insert into entities (id, entity_type) select id, 'document' from staged_items i
       where not exists (select from entities where id = i.id);
     update entities e set merged_into = head.merged_into from entities head
       where ${added} and head.id = e.merged_into and head.merged_into is not null;
     update entities e set merged_into = null from entities head
       where ${added} and head.id = e.merged_into and head.merged_into is not null`,
  );
}
