import { blobIsFree, itemSources, type References } from "../../record/sources/references.ts";
import type { Rule } from "./problem.ts";

// Every rule holds at each commit, so one snapshot shows no false problem however much work is under way.

const ACTIVE = "status in ('pending', 'running')";
const LIVE = "i.released_at is null and i.deleted_at is null";
const HEAL = "Upload or refetch the same bytes, or restore the object from a backup. For text, reinterpret the source.";

/** Postgres is the truth: whatever is unfinished has a step. */
const NOTHING_STUCK: Rule[] = [
  {
    code: "ITEM_STUCK",
    message: "The item is unfinished, but no work is recorded for it. Retry or refetch it.",
    sql: `select i.id as item_id from items i where stage <> 'ready' and ${LIVE} and case stage
      when 'queued' then not exists (select from steps where subject_id = i.id and kind = 'fetch')
      when 'storing' then not exists (select from sources s where s.id = i.latest_source_id and (s.scan_status = 'pending'
        or exists (select from spool_files f where f.source_id = s.id or f.blob_id = s.blob_id)))
      when 'interpreting' then not exists (select from runs where source_id = i.latest_source_id and ${ACTIVE})
      end and not exists (select from steps where subject_id = i.id and not scheduled)`,
  },
  {
    code: "RUN_STUCK",
    message: "The run is unfinished, but has no step.",
    sql: `select id as run_id, source_id from runs r where ${ACTIVE} and not exists (select from steps where subject_id = r.id)`,
  },
  {
    code: "THUMBNAIL_STUCK",
    message: "The source awaits a thumbnail, but has no step.",
    sql: `select id as source_id from sources s where thumbnail_status = 'pending' and storage_deleted_at is null
      and not exists (select from steps where subject_id = s.id)`,
  },
  {
    code: "DELIVERY_STUCK",
    message: "A delivery to this webhook is pending, but has no step. Replay it.",
    sql: `select webhook_id::text as name from deliveries d where status = 'pending'
      and not exists (select from steps where subject_id = d.id)`,
  },
  {
    code: "SPOOL_FILE_STUCK",
    message: "A spool file has no step to store it.",
    sql: "select source_id from spool_files f where not exists (select from steps where subject_id = f.id)",
  },
];

/** Bytes first, and nothing referenced is collected. */
function bytesAreHeld(references: References): Rule[] {
  const inUse = (condition: string): string => `
    select b.id as blob_id, b.hash as content_hash, o.source_id, coalesce(o.item_id,
      (select item_id from ${itemSources(references)} tie where source_id = o.source_id order by 1 limit 1)) as item_id
    from blobs b left join lateral (
      select id as source_id, null::uuid as item_id from sources where blob_id = b.id or thumbnail_blob_id = b.id
      union all select (select source_id from runs where id = a.run_id), item_id from artifacts a where blob_id = b.id
      limit 1) o on true
    where ${condition} and not (${blobIsFree(references)})`;
  return [
    {
      code: "HASH_MISMATCH",
      message: `The stored bytes do not match their SHA-256. ${HEAL}`,
      sql: inUse("b.status = 'uploaded' and b.integrity = 'corrupted'"),
    },
    {
      code: "BLOB_MISSING",
      message: `The blob store no longer has these bytes. ${HEAL}`,
      sql: inUse("b.status = 'uploaded' and b.integrity = 'missing'"),
    },
    {
      code: "BYTES_NOWHERE",
      message: "The bytes are neither stored nor in a spool. Upload or refetch them.",
      sql: inUse("b.status in ('pending', 'failed') and not exists (select from spool_files where blob_id = b.id)"),
    },
    {
      code: "REFERENCED_BLOB_MARKED",
      message: "The blob is marked for removal, but is still referred to. Upload or refetch the same bytes.",
      sql: inUse("b.status = 'deleting'"),
    },
    {
      code: "LIVE_BYTES_COLLECTED",
      message: "The item is within its retention, but its bytes were collected. Upload or refetch them.",
      sql: `select i.id as item_id, s.id as source_id from sources s
        join captures c on c.source_id = s.id join items i on i.id = c.item_id and i.capture_id = c.id
        where s.deletion_reason not in ('lost', 'takedown') and i.released_at is null and i.stage = 'ready'`,
    },
    {
      code: "WRONG_BLOB",
      message: "The source's blob is another tenant's, or has another hash or size.",
      sql: `select s.id as source_id, s.content_hash from sources s left join blobs b on b.id = s.blob_id
        where s.blob_id is not null
          and (b.id is null or s.raw_store_mode = 'full' and (b.hash, b.size) <> (s.content_hash, s.byte_size))`,
    },
  ];
}

const VERSIONS_AGREE: Rule[] = [
  {
    code: "WRONG_CURRENT_RUN",
    message: "The source's current run is not a completed run of that source. Reinterpret it.",
    sql: `select s.id as source_id, s.current_run_id as run_id from sources s left join runs r on r.id = s.current_run_id
      where s.current_run_id is not null and (r.source_id is distinct from s.id or r.status <> 'completed')`,
  },
  {
    code: "WRONG_VERSION",
    message: "The item shows a capture that is not its own, or a run of other bytes than that capture's.",
    sql: `select i.id as item_id, i.run_id from items i
        left join captures c on c.id = i.capture_id left join runs r on r.id = i.run_id
      where i.capture_id is not null and c.item_id is distinct from i.id or i.run_id is not null
        and (r.status = 'completed' and r.source_id in (c.source_id, c.rendered_source_id)) is not true`,
  },
  {
    code: "PIN_BROKEN",
    message: "The item is approved or published, but is set to expire or has been released. Review it again.",
    sql: `select id as item_id from items where status in ('approved', 'published') and deleted_at is null
      and (expires_at is not null or released_at is not null)`,
  },
];

const TAKEDOWNS_HOLD: Rule[] = [
  {
    code: "TAKEDOWN_INCOMPLETE",
    message: "Something of this source outlived its takedown. Take its hash down again.",
    sql: `select id as source_id, content_hash from sources s where deletion_reason = 'takedown'
        and (num_nonnulls(blob_id, thumbnail_blob_id, preview) > 0 or exists (
          select from runs r where source_id = s.id and (num_nonnulls(fields, evidence, details) > 0
            or exists (select from observations where run_id = r.id)
            or exists (select from artifacts where run_id = r.id and num_nonnulls(inline, blob_id) > 0))))
      union select s.id, s.content_hash from blocks k join sources s on s.content_hash = k.hash
        where k.kind = 'content' and s.storage_deleted_at is null`,
  },
];

const COUNTERS_AGREE: Rule[] = [
  {
    code: "COUNTER_WRONG",
    message: "A counter behind status and quotas differs from the rows that it counts.",
    sql: `select name from (
        select name, amount from tallies where starts_with(name, 'items:') or starts_with(name, 'bytes:')
        union all select 'items:' || stage || ':' || status, -count(*) from items where deleted_at is null group by stage, status
        union all select 'bytes:' || kind, -sum(size) from blobs where status <> 'deleting' group by kind
      ) counts group by name having sum(amount) <> 0`,
  },
];

export function tenantRules(references: References): Rule[] {
  return [...bytesAreHeld(references), ...NOTHING_STUCK, ...VERSIONS_AGREE, ...TAKEDOWNS_HOLD, ...COUNTERS_AGREE];
}

/** What Postgres itself is trusted to enforce. */
export const DATABASE_RULES: Rule[] = [
  {
    code: "TENANCY_NOT_ENFORCED",
    message: "A tenant table lacks forced row-level security, or one of Larder's roles can bypass it.",
    sql: `select relname::text as name from pg_class c
      where relnamespace = 'public'::regnamespace and relkind in ('r', 'p') and not (relrowsecurity and relforcerowsecurity)
        and (relname = 'tenants' or exists (select from pg_attribute where attrelid = c.oid and attname = 'tenant_id'))
      union all select rolname from pg_roles where rolname in ('larder_tenant', 'larder_system') and (rolsuper or rolbypassrls)`,
  },
  {
    code: "HISTORY_NOT_PROTECTED",
    message: "A trigger that keeps observations, runs or the audit log from being changed is missing or disabled.",
    sql: `select name from unnest(array['observations_immutable', 'audit_log_append_only', 'runs_never_deleted']) name
      where not exists (select from pg_trigger where tgname = name and tgenabled in ('O', 'A'))`,
  },
];
