// The closed sets that tables check and the API describes. Apart from the schema, so that using them loads no ORM.

export const PLANS = ["free", "pro", "enterprise"] as const;
export const SCOPES = ["ingest", "read", "review", "manage"] as const;
export const ITEM_STATUSES = ["pending", "approved", "published", "rejected", "expired"] as const;
export const ITEM_STAGES = ["queued", "fetching", "storing", "interpreting", "ready", "skipped", "failed"] as const;
export const DECISIONS = ["approve", "reject", "publish", "reopen"] as const;
export const BLOB_KINDS = ["raw", "thumb", "text", "artifact"] as const;
export const BLOB_STATUSES = ["pending", "uploaded", "failed", "deleting"] as const;
export const RAW_STORE_MODES = ["none", "partial", "full"] as const;
export const RUN_STATUSES = ["pending", "running", "completed", "failed"] as const;
export const RUN_REASONS = ["capture", "reinterpret", "backfill", "fallback"] as const;
export const OBSERVATION_ORIGINS = ["feed", "run", "structured", "correction"] as const;
export const OBSERVATION_OPERATIONS = ["set", "add", "remove", "withdraw"] as const;
export const DELIVERY_STATUSES = ["pending", "delivered", "failed"] as const;
export const ASSET_MODES = ["none", "content", "all"] as const;
/** A `page` is a later page of an article, and a `document` a PDF that the page embeds or names. */
export const ASSET_ROLES = ["style", "image", "font", "page", "document"] as const;
export const FEED_KINDS = [
  "rss",
  "rdf",
  "atom",
  "json",
  "sitemap",
  "sitemap-index",
  "sitemap-text",
  "listing",
] as const;
export const MERGE_STRATEGIES = ["last_write", "highest_priority", "most_specific", "merge_arrays"] as const;

export type Plan = (typeof PLANS)[number];
export type Scope = (typeof SCOPES)[number];
export type ItemStatus = (typeof ITEM_STATUSES)[number];
export type ItemStage = (typeof ITEM_STAGES)[number];
export type BlobKind = (typeof BLOB_KINDS)[number];
export type BlobStatus = (typeof BLOB_STATUSES)[number];
export type RawStoreMode = (typeof RAW_STORE_MODES)[number];
export type AssetMode = (typeof ASSET_MODES)[number];
export type AssetRole = (typeof ASSET_ROLES)[number];
export type RunReason = (typeof RUN_REASONS)[number];
export type FeedKind = (typeof FEED_KINDS)[number];
/** `partial` and `empty` come with `skipped`, which says why. An empty extraction is never `complete`. */
export type Completeness = "complete" | "partial" | "metadata_only" | "empty";
export type MergeStrategy = (typeof MERGE_STRATEGIES)[number];

export const BACKFILL_STATUSES = ["running", "completed", "promoted", "rolled_back", "cancelled"] as const;
export type BackfillStatus = (typeof BACKFILL_STATUSES)[number];

/** `held` is outside the sample. `opened` has a run, in any status; `promoted` has made it the source's current one. */
export const ENTRY_STATES = ["held", "waiting", "skipped", "opened", "promoted"] as const;
