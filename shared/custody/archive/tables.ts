import { getTableColumns, getTableName } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { assets } from "../../platform/db/schema/assets.ts";
import { attachments } from "../../platform/db/schema/attachments.ts";
import { audit_log } from "../../platform/db/schema/audit.ts";
import { backfill_entries, backfills } from "../../platform/db/schema/backfills.ts";
import { blobs, sources } from "../../platform/db/schema/blobs.ts";
import { blocklist } from "../../platform/db/schema/blocklist.ts";
import { entities, entity_schemas, observations } from "../../platform/db/schema/entities.ts";
import { events } from "../../platform/db/schema/events.ts";
import { feeds } from "../../platform/db/schema/feeds.ts";
import { host_selectors, robots_exceptions } from "../../platform/db/schema/hosts.ts";
import { captures, items } from "../../platform/db/schema/items.ts";
import { prompts, taxonomies, taxonomy_tags } from "../../platform/db/schema/models.ts";
import { rules } from "../../platform/db/schema/rules.ts";
import { artifacts, runs } from "../../platform/db/schema/runs.ts";
import { takedowns } from "../../platform/db/schema/takedowns.ts";

/**
 * - `owner`: the row goes when the row that it names is left out.
 * - `optional`: the column becomes null then.
 */
export interface Reference {
  table: PgTable;
  kind: "owner" | "optional";
}

export interface Table<Name extends string = string> {
  name: string;
  /** The tenant's own table. */
  own: PgTable;
  /** Part of the archive format: a column is never renamed or removed here, and a new one has a default. */
  columns: Name[];
  /** The table's other columns, besides `tenant_id`. */
  omitted: Name[];
  references: { [Column in Name]?: Reference };
  /** JSON columns that hold ids. */
  mentions: Name[];
  /** Columns that may hold a URL with a password. */
  addresses: Name[];
  /** What makes a row the same as one that the tenant has, whatever its id. */
  identity: Name[];
  order: Name[];
}

type ColumnName<T extends PgTable> = keyof T["_"]["columns"] & string;

const owner = (table: PgTable): Reference => ({ table, kind: "owner" });
const optional = (table: PgTable): Reference => ({ table, kind: "optional" });

function table<T extends PgTable>(own: T, columns: ColumnName<T>[], rest: Partial<Table<ColumnName<T>>> = {}): Table {
  const defaults = { omitted: [], references: {}, mentions: [], addresses: [], identity: [], order: ["id"] };
  return { name: getTableName(own), own, columns, ...defaults, ...rest };
}

/** What an archive carries. A table follows those that it has a foreign key to. */
// biome-ignore format: A line for each column would make this list three times as long.
export const CARRIED: Table[] = [
  table(blobs, ["id", "kind", "hash", "size", "mime"], {
    omitted: ["extension", "status", "generation", "held_until", "integrity", "verified_at", "written_at"],
    identity: ["kind", "hash"],
  }),
  table(entity_schemas, ["name", "version", "json_schema", "identity_fields", "merge_strategies", "created_at"], {
    order: ["name", "version"],
  }),
  table(prompts, ["id", "name", "version", "instructions", "created_at"], { identity: ["name", "version"] }),
  table(taxonomies, ["id", "name", "description", "closed", "automatic", "created_at"], { identity: ["name"] }),
  table(taxonomy_tags, ["taxonomy_id", "key", "name", "learned", "created_at"], {
    references: { taxonomy_id: owner(taxonomies) },
    order: ["taxonomy_id", "key"],
  }),
  table(host_selectors, ["id", "host", "content_selector", "drop_selectors", "updated_at"], { identity: ["host"] }),
  table(robots_exceptions, ["id", "url_prefix", "reason", "actor", "created_at"]),
  table(
    feeds,
    ["id", "url", "url_hash", "moved_from", "found_urls", "kind", "title", "settings", "paused", "last_polled_at",
     "last_success_at", "error", "failures", "last_poll", "created_at"],
    {
      omitted: ["open_poll", "sealed_urls"],
      addresses: ["url", "moved_from", "found_urls", "error", "last_poll"],
      identity: ["url_hash"],
    },
  ),
  table(rules, ["id", "name", "enabled", "conditions", "actions", "created_at"], { mentions: ["conditions"] }),
  table(
    sources,
    ["id", "content_hash", "mime", "declared_type", "byte_size", "raw_store_mode", "oversize_bytes", "blob_id",
     "thumbnail_blob_id", "thumbnail_status", "preview", "scan_status", "scan_signature", "current_run_id",
     "run_error", "first_seen_at", "storage_deleted_at", "deletion_reason"],
    {
      references: { blob_id: owner(blobs), thumbnail_blob_id: optional(blobs), current_run_id: optional(runs) },
      identity: ["content_hash"],
    },
  ),
  table(
    items,
    ["id", "url", "url_hash", "original_filename", "feed_id", "status", "stage", "stage_since", "error", "interpret",
     "priority", "options", "content_license", "capture_id", "run_id", "latest_capture_id", "latest_source_id",
     "has_update", "duplicate_of", "fields", "version", "review_note", "reviewed_at", "expires_at", "legal_hold",
     "deleted_at", "released_at", "created_at", "final_url_hash"],
    {
      references: {
        feed_id: optional(feeds),
        capture_id: optional(captures),
        run_id: optional(runs),
        latest_capture_id: optional(captures),
        latest_source_id: optional(sources),
        duplicate_of: optional(items),
      },
      addresses: ["url", "error"],
      identity: ["url_hash"],
    },
  ),
  table(
    captures,
    ["id", "item_id", "source_id", "rendered_source_id", "final_url", "fetch_status", "fetch_error", "declared_type",
     "etag", "last_modified", "robots_allowed", "fetched_at", "assets", "assets_listed_at"],
    {
      references: { item_id: owner(items), source_id: owner(sources), rendered_source_id: owner(sources) },
      addresses: ["final_url", "fetch_error"],
    },
  ),
  table(attachments, ["id", "item_id", "source_id", "filename", "description", "position", "unpacked_from", "created_at"], {
    references: { item_id: owner(items), source_id: owner(sources) },
  }),
  table(
    assets,
    ["id", "item_id", "capture_id", "position", "url", "url_hash", "role", "lead", "source_id", "final_url",
     "declared_type", "etag", "last_modified", "error", "fetched_at", "unread", "text_hash", "created_at"],
    {
      omitted: ["fetch_id", "reuse_since"],
      references: { item_id: owner(items), capture_id: owner(captures), source_id: owner(sources) },
      addresses: ["error"],
    },
  ),
  table(
    backfills,
    ["id", "status", "filter", "interpretation_config", "sample", "waiting", "created_at", "finished_at",
     "promoted_at", "rolled_back_at"],
    { mentions: ["filter"] },
  ),
  table(
    runs,
    ["id", "source_id", "reason", "backfill_id", "previous_run_id", "repeats_run_id", "status",
     "interpretation_config", "error", "fields", "evidence", "details", "text_hash", "confidence",
     "unknown_field_count", "extraction_completeness", "input_tokens", "output_tokens", "cost", "duration_ms",
     "created_at", "finished_at"],
    {
      omitted: ["heartbeat_at"],
      references: {
        source_id: owner(sources),
        backfill_id: optional(backfills),
        previous_run_id: optional(runs),
        repeats_run_id: optional(runs),
      },
    },
  ),
  table(backfill_entries, [
    "backfill_id", "source_id", "state", "reason", "run_id", "replaced_run_id", "replaced_error",
  ], {
    references: {
      backfill_id: owner(backfills),
      source_id: owner(sources),
      run_id: owner(runs),
      replaced_run_id: optional(runs),
    },
    order: ["backfill_id", "source_id"],
  }),
  table(artifacts, ["id", "run_id", "item_id", "name", "mime", "size", "inline", "blob_id", "created_at"], {
    references: { run_id: owner(runs), item_id: owner(items), blob_id: owner(blobs) },
  }),
  table(entities, ["id", "entity_type", "identity_hash", "merged_into", "created_at"], {
    references: { merged_into: optional(entities) },
    identity: ["entity_type", "identity_hash"],
  }),
  table(
    observations,
    ["id", "entity_id", "origin", "priority", "operation", "properties", "evidence", "run_id", "source_id",
     "capture_id", "withdraws_id", "schema_version", "reason", "actor", "observed_at"],
    {
      references: {
        entity_id: owner(entities),
        run_id: owner(runs),
        source_id: owner(sources),
        capture_id: optional(captures),
        withdraws_id: owner(observations),
      },
    },
  ),
  table(events, ["id", "type", "item_id", "data", "created_at"], {
    omitted: ["written", "position"],
    references: { item_id: owner(items) },
    mentions: ["data"],
    order: ["position", "written"],
  }),
  table(audit_log, ["id", "action", "actor", "subject_id", "details", "created_at"], {
    mentions: ["details"],
    addresses: ["details"],
  }),
  table(takedowns, [
    "id", "content_hash", "url", "requester", "reason", "actor", "item_ids", "content_hashes", "created_at", "lifted_at",
  ], {
    omitted: ["blob_ids"],
    mentions: ["item_ids"],
    addresses: ["url"],
  }),
  table(blocklist, ["kind", "hash", "takedown_id", "created_at"], {
    references: { takedown_id: owner(takedowns) },
    order: ["takedown_id", "kind", "hash"],
  }),
];

/** An import makes these again from what is carried. */
export const DERIVED = ["search_entries", "item_tags", "fingerprints", "passages", "tallies", "steps"];

export const LEFT_OUT: Record<string, string> = {
  tenants: "The importing tenant has its own name, plan and quotas.",
  tokens: "Secret.",
  links: "Secret, and short-lived.",
  subscriptions: "Secret.",
  host_credentials: "Secret.",
  webhooks: "The signing key is secret, and the URL often is.",
  deliveries: "They belong to webhooks.",
  feed_documents: "A cache.",
  feed_dates: "A cache.",
  retired_keys: "They belong to this installation's store.",
  feed_fingerprints: "A cache.",
  spool_files: "Their bytes are exported as blobs.",
  throughput: "It describes the installation's recent work.",
};

export function hasId(table: Table): boolean {
  return table.columns.includes("id");
}

export function tablePath(name: string): string {
  return `tables/${name}.jsonl`;
}

/** For code that treats all carried tables alike. */
export function columnOf(of: PgTable, name: string): PgColumn {
  const columns: Record<string, PgColumn> = getTableColumns(of);
  const column = columns[name];
  if (!column) throw new Error(`${getTableName(of)} has no column ${name}.`);
  return column;
}

export function referencesOf({ references }: Table): (Reference & { column: string })[] {
  return Object.entries(references).flatMap(([column, reference]) => (reference ? { column, ...reference } : []));
}
