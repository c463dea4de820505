CREATE SEQUENCE "public"."search_positions" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1;--> statement-breakpoint
CREATE TABLE "attachments" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"item_id" uuid NOT NULL,
	"source_id" uuid NOT NULL,
	"filename" text,
	"description" text,
	"position" integer NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "attachments" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "links" (
	"hash" text PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"item_id" uuid NOT NULL,
	"serves" text NOT NULL,
	"source_id" uuid,
	"attachment_id" uuid,
	"artifact_id" uuid,
	"expires_at" timestamp with time zone NOT NULL,
	CONSTRAINT "links_one_object" CHECK (case serves when 'artifact' then artifact_id else source_id end is not null)
);
--> statement-breakpoint
ALTER TABLE "links" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "audit_log" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"action" text NOT NULL,
	"actor" text NOT NULL,
	"subject_id" uuid,
	"details" jsonb DEFAULT '{}'::jsonb NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "audit_log" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "backfill_entries" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"backfill_id" uuid NOT NULL,
	"source_id" uuid NOT NULL,
	"state" text NOT NULL,
	"reason" jsonb,
	"run_id" uuid,
	"replaced_run_id" uuid,
	"replaced_error" jsonb,
	CONSTRAINT "backfill_entries_backfill_id_source_id_pk" PRIMARY KEY("backfill_id","source_id"),
	CONSTRAINT "backfill_entries_state" CHECK (state in ('held', 'waiting', 'skipped', 'opened', 'promoted')),
	CONSTRAINT "backfill_entries_run_when_opened" CHECK ((run_id is not null) = (state in ('opened', 'promoted')))
);
--> statement-breakpoint
ALTER TABLE "backfill_entries" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "backfills" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"status" text DEFAULT 'running' NOT NULL,
	"filter" jsonb NOT NULL,
	"interpretation_config" jsonb NOT NULL,
	"sample" integer,
	"waiting" jsonb,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"finished_at" timestamp with time zone,
	"promoted_at" timestamp with time zone,
	"rolled_back_at" timestamp with time zone,
	CONSTRAINT "backfills_status" CHECK (status in ('running', 'completed', 'promoted', 'rolled_back', 'cancelled'))
);
--> statement-breakpoint
ALTER TABLE "backfills" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "blobs" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"kind" text NOT NULL,
	"hash" text NOT NULL,
	"size" bigint NOT NULL,
	"mime" text NOT NULL,
	"extension" text NOT NULL,
	"status" text DEFAULT 'pending' NOT NULL,
	"generation" integer DEFAULT 0 NOT NULL,
	"held_until" timestamp with time zone,
	"integrity" text,
	"verified_at" timestamp with time zone,
	"written_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "blobs_by_content" UNIQUE("tenant_id","kind","hash"),
	CONSTRAINT "blobs_kind" CHECK (kind in ('raw', 'thumb', 'text', 'artifact')),
	CONSTRAINT "blobs_status" CHECK (status in ('pending', 'uploaded', 'failed', 'deleting'))
);
--> statement-breakpoint
ALTER TABLE "blobs" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "retired_keys" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"kind" text NOT NULL,
	"hash" text NOT NULL,
	"generation" integer NOT NULL,
	CONSTRAINT "retired_keys_tenant_id_kind_hash_pk" PRIMARY KEY("tenant_id","kind","hash")
);
--> statement-breakpoint
ALTER TABLE "retired_keys" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "sources" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"content_hash" text NOT NULL,
	"mime" text NOT NULL,
	"declared_type" text,
	"byte_size" bigint NOT NULL,
	"raw_store_mode" text NOT NULL,
	"oversize_bytes" bigint,
	"blob_id" uuid,
	"thumbnail_blob_id" uuid,
	"thumbnail_status" text,
	"preview" jsonb,
	"scan_status" text,
	"scan_signature" text,
	"current_run_id" uuid,
	"run_error" jsonb,
	"first_seen_at" timestamp with time zone DEFAULT now() NOT NULL,
	"storage_deleted_at" timestamp with time zone,
	"deletion_reason" text,
	CONSTRAINT "sources_by_content" UNIQUE("tenant_id","content_hash"),
	CONSTRAINT "sources_mode" CHECK (raw_store_mode in ('none', 'partial', 'full')),
	CONSTRAINT "sources_blob_while_kept" CHECK ((blob_id is null) = (storage_deleted_at is not null or raw_store_mode = 'none')),
	CONSTRAINT "sources_deletion_has_reason" CHECK ((storage_deleted_at is null) = (deletion_reason is null))
);
--> statement-breakpoint
ALTER TABLE "sources" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "spool_files" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"spool_id" text NOT NULL,
	"writer_id" uuid NOT NULL,
	"size" bigint NOT NULL,
	"source_id" uuid NOT NULL,
	"blob_id" uuid,
	"lost_at" timestamp with time zone,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "spool_files" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "blocks" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"kind" text NOT NULL,
	"hash" text NOT NULL,
	"takedown_id" uuid NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "blocks_tenant_id_hash_kind_takedown_id_pk" PRIMARY KEY("tenant_id","hash","kind","takedown_id")
);
--> statement-breakpoint
ALTER TABLE "blocks" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "entities" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"entity_type" text NOT NULL,
	"identity_hash" text,
	"merged_into" uuid,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "entities" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "entity_schemas" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"name" text NOT NULL,
	"version" integer NOT NULL,
	"json_schema" jsonb NOT NULL,
	"identity_fields" jsonb NOT NULL,
	"merge_strategies" jsonb NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "entity_schemas_tenant_id_name_version_pk" PRIMARY KEY("tenant_id","name","version")
);
--> statement-breakpoint
ALTER TABLE "entity_schemas" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "observations" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"entity_id" uuid NOT NULL,
	"origin" text NOT NULL,
	"priority" integer NOT NULL,
	"operation" text DEFAULT 'set' NOT NULL,
	"properties" jsonb NOT NULL,
	"evidence" jsonb,
	"run_id" uuid,
	"source_id" uuid,
	"capture_id" uuid,
	"withdraws_id" uuid,
	"schema_version" integer,
	"reason" text,
	"actor" text,
	"observed_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "observations_origin" CHECK (origin in ('feed', 'run', 'structured', 'correction')),
	CONSTRAINT "observations_priority" CHECK (priority = case origin when 'correction' then 1000 when 'structured' then 100 else 0 end),
	CONSTRAINT "observations_run_when_from_one" CHECK ((run_id is not null) = (origin = 'run'))
);
--> statement-breakpoint
ALTER TABLE "observations" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "deliveries" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"webhook_id" uuid NOT NULL,
	"event_id" uuid NOT NULL,
	"status" text DEFAULT 'pending' NOT NULL,
	"attempts" jsonb DEFAULT '[]'::jsonb NOT NULL,
	"error" jsonb,
	"queued_at" timestamp with time zone DEFAULT now() NOT NULL,
	"ended_at" timestamp with time zone,
	CONSTRAINT "deliveries_once" UNIQUE("webhook_id","event_id"),
	CONSTRAINT "deliveries_status" CHECK (status in ('pending', 'delivered', 'failed')),
	CONSTRAINT "deliveries_ended_unless_pending" CHECK ((ended_at is null) = (status = 'pending'))
);
--> statement-breakpoint
ALTER TABLE "deliveries" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "events" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"written" bigint GENERATED BY DEFAULT AS IDENTITY (sequence name "events_written_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"position" bigint,
	"type" text NOT NULL,
	"item_id" uuid,
	"data" jsonb DEFAULT '{}'::jsonb NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "events" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "subscriptions" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"name" text,
	"tag" text,
	"hash" text NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "subscriptions_hash_unique" UNIQUE("hash")
);
--> statement-breakpoint
ALTER TABLE "subscriptions" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "webhooks" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"url" text NOT NULL,
	"description" text,
	"events" text[] NOT NULL,
	"sealed_secret" "bytea" NOT NULL,
	"enabled" boolean DEFAULT true NOT NULL,
	"failures" integer DEFAULT 0 NOT NULL,
	"last_error" jsonb,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "webhooks" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "feed_dates" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"feed_id" uuid NOT NULL,
	"url_hash" text NOT NULL,
	"updated_at" timestamp with time zone NOT NULL,
	CONSTRAINT "feed_dates_feed_id_url_hash_pk" PRIMARY KEY("feed_id","url_hash")
);
--> statement-breakpoint
ALTER TABLE "feed_dates" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "feed_documents" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"feed_id" uuid NOT NULL,
	"url_hash" text NOT NULL,
	"final_url" text NOT NULL,
	"etag" text,
	"last_modified" text,
	"links" jsonb DEFAULT '[]'::jsonb NOT NULL,
	"complete" boolean NOT NULL,
	"read_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "feed_documents_feed_id_url_hash_pk" PRIMARY KEY("feed_id","url_hash")
);
--> statement-breakpoint
ALTER TABLE "feed_documents" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "feed_fingerprints" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"feed_id" uuid NOT NULL,
	"fingerprint" text NOT NULL,
	"url_hash" text NOT NULL,
	CONSTRAINT "feed_fingerprints_feed_id_fingerprint_pk" PRIMARY KEY("feed_id","fingerprint")
);
--> statement-breakpoint
ALTER TABLE "feed_fingerprints" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "feeds" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"url" text NOT NULL,
	"url_hash" text NOT NULL,
	"moved_from" text,
	"found_urls" text[],
	"kind" text,
	"title" text,
	"settings" jsonb DEFAULT '{}'::jsonb NOT NULL,
	"paused" boolean DEFAULT false NOT NULL,
	"last_polled_at" timestamp with time zone,
	"last_success_at" timestamp with time zone,
	"error" jsonb,
	"failures" integer DEFAULT 0 NOT NULL,
	"last_poll" jsonb,
	"open_poll" jsonb,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "feeds_by_url" UNIQUE("tenant_id","url_hash")
);
--> statement-breakpoint
ALTER TABLE "feeds" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "host_credentials" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"origin" text NOT NULL,
	"header_names" text[] NOT NULL,
	"sealed" "bytea" NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "host_credentials_by_origin" UNIQUE("tenant_id","origin")
);
--> statement-breakpoint
ALTER TABLE "host_credentials" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "hosts" (
	"host" text PRIMARY KEY NOT NULL,
	"tickets" jsonb DEFAULT '[]'::jsonb NOT NULL,
	"last_ticket" uuid,
	"last_request_at" timestamp with time zone,
	"delay_ms" integer DEFAULT 0 NOT NULL,
	"paused_until" timestamp with time zone,
	"pause_reason" jsonb,
	"refusals" integer DEFAULT 0 NOT NULL
);
--> statement-breakpoint
CREATE TABLE "robots_exceptions" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"url_prefix" text NOT NULL,
	"reason" text NOT NULL,
	"actor" text NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "robots_exceptions" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "robots_files" (
	"origin" text NOT NULL,
	"token" text NOT NULL,
	"rules" jsonb,
	"failure" jsonb,
	"failures" smallint DEFAULT 0 NOT NULL,
	"failing_since" timestamp with time zone,
	"answered" boolean DEFAULT false NOT NULL,
	"expires_at" timestamp with time zone DEFAULT now() NOT NULL,
	"reading_until" timestamp with time zone,
	CONSTRAINT "robots_files_origin_token_pk" PRIMARY KEY("origin","token")
);
--> statement-breakpoint
CREATE TABLE "captures" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"item_id" uuid NOT NULL,
	"source_id" uuid,
	"rendered_source_id" uuid,
	"final_url" text,
	"fetch_status" smallint,
	"fetch_error" text,
	"declared_type" text,
	"etag" text,
	"last_modified" text,
	"robots_allowed" boolean,
	"fetched_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "captures" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "items" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"url" text,
	"url_hash" text,
	"original_filename" text,
	"feed_id" uuid,
	"status" text DEFAULT 'pending' NOT NULL,
	"stage" text NOT NULL,
	"stage_since" timestamp with time zone DEFAULT now() NOT NULL,
	"error" jsonb,
	"interpret" boolean DEFAULT true NOT NULL,
	"priority" smallint NOT NULL,
	"options" jsonb DEFAULT '{}'::jsonb NOT NULL,
	"content_license" text,
	"capture_id" uuid,
	"run_id" uuid,
	"latest_capture_id" uuid,
	"latest_source_id" uuid,
	"has_update" boolean DEFAULT false NOT NULL,
	"duplicate_of" uuid,
	"fields" jsonb DEFAULT '{}'::jsonb NOT NULL,
	"version" integer DEFAULT 1 NOT NULL,
	"review_note" text,
	"reviewed_at" timestamp with time zone,
	"expires_at" timestamp with time zone,
	"legal_hold" boolean DEFAULT false NOT NULL,
	"deleted_at" timestamp with time zone,
	"released_at" timestamp with time zone,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "items_by_url" UNIQUE("tenant_id","url_hash"),
	CONSTRAINT "items_status" CHECK (status in ('pending', 'approved', 'published', 'rejected', 'expired')),
	CONSTRAINT "items_stage" CHECK (stage in ('queued', 'fetching', 'storing', 'interpreting', 'ready', 'skipped', 'failed')),
	CONSTRAINT "items_error_when_stopped" CHECK ((error is not null) = (stage in ('skipped', 'failed')))
);
--> statement-breakpoint
ALTER TABLE "items" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "metric_totals" (
	"name" text NOT NULL,
	"labels" jsonb NOT NULL,
	"amount" double precision NOT NULL,
	CONSTRAINT "metric_totals_name_labels_pk" PRIMARY KEY("name","labels")
);
--> statement-breakpoint
CREATE TABLE "throughput" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"slot" timestamp with time zone NOT NULL,
	"kind" text NOT NULL,
	"done" integer NOT NULL,
	"failed" integer NOT NULL,
	CONSTRAINT "throughput_tenant_id_slot_kind_pk" PRIMARY KEY("tenant_id","slot","kind")
);
--> statement-breakpoint
ALTER TABLE "throughput" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "model_dialects" (
	"server_hash" text NOT NULL,
	"model" text NOT NULL,
	"dialect" jsonb NOT NULL,
	"learned_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "model_dialects_server_hash_model_pk" PRIMARY KEY("server_hash","model")
);
--> statement-breakpoint
CREATE TABLE "model_requests" (
	"id" uuid PRIMARY KEY NOT NULL,
	"model" text NOT NULL,
	"tokens" integer NOT NULL,
	"sent_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "prompts" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"name" text NOT NULL,
	"version" integer NOT NULL,
	"instructions" text NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "prompts_by_name" UNIQUE("tenant_id","name","version")
);
--> statement-breakpoint
ALTER TABLE "prompts" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "taxonomies" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"name" text NOT NULL,
	"description" text,
	"closed" boolean NOT NULL,
	"automatic" boolean DEFAULT false NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "taxonomies_by_name" UNIQUE("tenant_id","name")
);
--> statement-breakpoint
ALTER TABLE "taxonomies" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "taxonomy_tags" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"taxonomy_id" uuid NOT NULL,
	"key" text NOT NULL,
	"name" text NOT NULL,
	"learned" boolean DEFAULT false NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "taxonomy_tags_taxonomy_id_key_pk" PRIMARY KEY("taxonomy_id","key")
);
--> statement-breakpoint
ALTER TABLE "taxonomy_tags" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "artifacts" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"run_id" uuid,
	"item_id" uuid,
	"name" text NOT NULL,
	"mime" text NOT NULL,
	"size" bigint NOT NULL,
	"inline" "bytea",
	"blob_id" uuid,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "artifacts_one_owner" CHECK (num_nonnulls(run_id, item_id) = 1),
	CONSTRAINT "artifacts_one_payload" CHECK (num_nonnulls(inline, blob_id) <= 1)
);
--> statement-breakpoint
ALTER TABLE "artifacts" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "runs" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"source_id" uuid NOT NULL,
	"reason" text NOT NULL,
	"backfill_id" uuid,
	"previous_run_id" uuid,
	"repeats_run_id" uuid,
	"status" text DEFAULT 'pending' NOT NULL,
	"interpretation_config" jsonb NOT NULL,
	"error" jsonb,
	"fields" jsonb,
	"evidence" jsonb,
	"details" jsonb,
	"text_hash" text,
	"confidence" double precision,
	"unknown_field_count" integer,
	"extraction_completeness" text,
	"input_tokens" integer,
	"output_tokens" integer,
	"cost" double precision,
	"duration_ms" integer,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"heartbeat_at" timestamp with time zone,
	"finished_at" timestamp with time zone,
	CONSTRAINT "runs_status" CHECK (status in ('pending', 'running', 'completed', 'failed')),
	CONSTRAINT "runs_finished_when_ended" CHECK ((finished_at is not null) = (status in ('completed', 'failed')))
);
--> statement-breakpoint
ALTER TABLE "runs" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "item_tags" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"tag_hash" bigint NOT NULL,
	"item_id" uuid NOT NULL,
	CONSTRAINT "item_tags_tenant_id_tag_hash_item_id_pk" PRIMARY KEY("tenant_id","tag_hash","item_id")
);
--> statement-breakpoint
ALTER TABLE "item_tags" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "search_entries" (
	"item_id" uuid NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"position" bigint NOT NULL,
	"start" integer NOT NULL,
	"in_parts" boolean NOT NULL,
	"text_hash" text,
	"title" text NOT NULL,
	"fields" text NOT NULL,
	"body" text NOT NULL,
	CONSTRAINT "search_entries_item_id_start_pk" PRIMARY KEY("item_id","start")
);
--> statement-breakpoint
ALTER TABLE "search_entries" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "absences" (
	"began_at" timestamp with time zone PRIMARY KEY NOT NULL,
	"ended_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "lane_holds" (
	"kind" text NOT NULL,
	"lane" text NOT NULL,
	"until" timestamp with time zone NOT NULL,
	"reason" jsonb,
	CONSTRAINT "lane_holds_kind_lane_pk" PRIMARY KEY("kind","lane")
);
--> statement-breakpoint
CREATE TABLE "processes" (
	"id" uuid PRIMARY KEY NOT NULL,
	"name" text NOT NULL,
	"host" text NOT NULL,
	"pid" integer NOT NULL,
	"spool_id" text NOT NULL,
	"queues" text[] NOT NULL,
	"started_at" timestamp with time zone DEFAULT now() NOT NULL,
	"seen_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "spools" (
	"id" text PRIMARY KEY NOT NULL,
	"host" text NOT NULL,
	"seen_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "steps" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"kind" text NOT NULL,
	"subject_id" uuid NOT NULL,
	"queue" text NOT NULL,
	"lane" text DEFAULT '' NOT NULL,
	"priority" smallint NOT NULL,
	"state" text DEFAULT 'waiting' NOT NULL,
	"due_at" timestamp with time zone DEFAULT now() NOT NULL,
	"scheduled" boolean DEFAULT false NOT NULL,
	"job_id" uuid,
	"seen_at" timestamp with time zone,
	"attempts" integer DEFAULT 0 NOT NULL,
	"crashes" integer DEFAULT 0 NOT NULL,
	"again" boolean DEFAULT false NOT NULL,
	"reason" jsonb,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "steps_one_per_subject" UNIQUE("subject_id","kind"),
	CONSTRAINT "steps_state" CHECK (state in ('waiting', 'queued', 'running', 'parked')),
	CONSTRAINT "steps_job_while_taken" CHECK ((job_id is not null) = (state in ('queued', 'running')))
);
--> statement-breakpoint
ALTER TABLE "steps" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "takedowns" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"content_hash" text,
	"url" text,
	"requester" text NOT NULL,
	"reason" text NOT NULL,
	"actor" text NOT NULL,
	"item_ids" jsonb NOT NULL,
	"content_hashes" jsonb NOT NULL,
	"blob_ids" jsonb NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"lifted_at" timestamp with time zone,
	CONSTRAINT "takedowns_have_a_target" CHECK (content_hash is not null or url is not null)
);
--> statement-breakpoint
ALTER TABLE "takedowns" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "installation" (
	"id" uuid PRIMARY KEY NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "tallies" (
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"name" text NOT NULL,
	"amount" bigint NOT NULL
);
--> statement-breakpoint
ALTER TABLE "tallies" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "tenants" (
	"id" uuid PRIMARY KEY NOT NULL,
	"name" text NOT NULL,
	"plan" text NOT NULL,
	"storage_limit" bigint,
	"run_limit" integer,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "tenants_name_unique" UNIQUE("name"),
	CONSTRAINT "tenants_plan" CHECK (plan in ('free', 'pro', 'enterprise'))
);
--> statement-breakpoint
ALTER TABLE "tenants" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "tokens" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"kind" text NOT NULL,
	"name" text,
	"hash" text NOT NULL,
	"scopes" text[] NOT NULL,
	"admin" boolean DEFAULT false NOT NULL,
	"parent_id" uuid,
	"expires_at" timestamp with time zone,
	"revoked_at" timestamp with time zone,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "tokens_hash_unique" UNIQUE("hash")
);
--> statement-breakpoint
ALTER TABLE "tokens" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "attachments" ADD CONSTRAINT "attachments_item_id_items_id_fk" FOREIGN KEY ("item_id") REFERENCES "public"."items"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "attachments" ADD CONSTRAINT "attachments_source_id_sources_id_fk" FOREIGN KEY ("source_id") REFERENCES "public"."sources"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "links" ADD CONSTRAINT "links_item_id_items_id_fk" FOREIGN KEY ("item_id") REFERENCES "public"."items"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "links" ADD CONSTRAINT "links_source_id_sources_id_fk" FOREIGN KEY ("source_id") REFERENCES "public"."sources"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "links" ADD CONSTRAINT "links_attachment_id_attachments_id_fk" FOREIGN KEY ("attachment_id") REFERENCES "public"."attachments"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "links" ADD CONSTRAINT "links_artifact_id_artifacts_id_fk" FOREIGN KEY ("artifact_id") REFERENCES "public"."artifacts"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "backfill_entries" ADD CONSTRAINT "backfill_entries_backfill_id_backfills_id_fk" FOREIGN KEY ("backfill_id") REFERENCES "public"."backfills"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "backfill_entries" ADD CONSTRAINT "backfill_entries_source_id_sources_id_fk" FOREIGN KEY ("source_id") REFERENCES "public"."sources"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "backfill_entries" ADD CONSTRAINT "backfill_entries_run_id_runs_id_fk" FOREIGN KEY ("run_id") REFERENCES "public"."runs"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "backfill_entries" ADD CONSTRAINT "backfill_entries_replaced_run_id_runs_id_fk" FOREIGN KEY ("replaced_run_id") REFERENCES "public"."runs"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "sources" ADD CONSTRAINT "sources_blob_id_blobs_id_fk" FOREIGN KEY ("blob_id") REFERENCES "public"."blobs"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "sources" ADD CONSTRAINT "sources_thumbnail_blob_id_blobs_id_fk" FOREIGN KEY ("thumbnail_blob_id") REFERENCES "public"."blobs"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "spool_files" ADD CONSTRAINT "spool_files_source_id_sources_id_fk" FOREIGN KEY ("source_id") REFERENCES "public"."sources"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "spool_files" ADD CONSTRAINT "spool_files_blob_id_blobs_id_fk" FOREIGN KEY ("blob_id") REFERENCES "public"."blobs"("id") ON DELETE set null ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "observations" ADD CONSTRAINT "observations_entity_id_entities_id_fk" FOREIGN KEY ("entity_id") REFERENCES "public"."entities"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "observations" ADD CONSTRAINT "observations_run_id_runs_id_fk" FOREIGN KEY ("run_id") REFERENCES "public"."runs"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "observations" ADD CONSTRAINT "observations_source_id_sources_id_fk" FOREIGN KEY ("source_id") REFERENCES "public"."sources"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "deliveries" ADD CONSTRAINT "deliveries_webhook_id_webhooks_id_fk" FOREIGN KEY ("webhook_id") REFERENCES "public"."webhooks"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "deliveries" ADD CONSTRAINT "deliveries_event_id_events_id_fk" FOREIGN KEY ("event_id") REFERENCES "public"."events"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "feed_dates" ADD CONSTRAINT "feed_dates_feed_id_feeds_id_fk" FOREIGN KEY ("feed_id") REFERENCES "public"."feeds"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "feed_documents" ADD CONSTRAINT "feed_documents_feed_id_feeds_id_fk" FOREIGN KEY ("feed_id") REFERENCES "public"."feeds"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "feed_fingerprints" ADD CONSTRAINT "feed_fingerprints_feed_id_feeds_id_fk" FOREIGN KEY ("feed_id") REFERENCES "public"."feeds"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "captures" ADD CONSTRAINT "captures_item_id_items_id_fk" FOREIGN KEY ("item_id") REFERENCES "public"."items"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "captures" ADD CONSTRAINT "captures_source_id_sources_id_fk" FOREIGN KEY ("source_id") REFERENCES "public"."sources"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "captures" ADD CONSTRAINT "captures_rendered_source_id_sources_id_fk" FOREIGN KEY ("rendered_source_id") REFERENCES "public"."sources"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "items" ADD CONSTRAINT "items_feed_id_feeds_id_fk" FOREIGN KEY ("feed_id") REFERENCES "public"."feeds"("id") ON DELETE set null ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "taxonomy_tags" ADD CONSTRAINT "taxonomy_tags_taxonomy_id_taxonomies_id_fk" FOREIGN KEY ("taxonomy_id") REFERENCES "public"."taxonomies"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "artifacts" ADD CONSTRAINT "artifacts_run_id_runs_id_fk" FOREIGN KEY ("run_id") REFERENCES "public"."runs"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "artifacts" ADD CONSTRAINT "artifacts_item_id_items_id_fk" FOREIGN KEY ("item_id") REFERENCES "public"."items"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "artifacts" ADD CONSTRAINT "artifacts_blob_id_blobs_id_fk" FOREIGN KEY ("blob_id") REFERENCES "public"."blobs"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "runs" ADD CONSTRAINT "runs_source_id_sources_id_fk" FOREIGN KEY ("source_id") REFERENCES "public"."sources"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "tokens" ADD CONSTRAINT "tokens_tenant_id_tenants_id_fk" FOREIGN KEY ("tenant_id") REFERENCES "public"."tenants"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "attachments_by_item" ON "attachments" USING btree ("item_id");--> statement-breakpoint
CREATE INDEX "attachments_by_source" ON "attachments" USING btree ("source_id");--> statement-breakpoint
CREATE INDEX "links_by_expiry" ON "links" USING btree ("tenant_id","expires_at");--> statement-breakpoint
CREATE INDEX "audit_log_by_tenant" ON "audit_log" USING btree ("tenant_id","id");--> statement-breakpoint
CREATE INDEX "audit_log_by_subject" ON "audit_log" USING btree ("subject_id");--> statement-breakpoint
CREATE INDEX "backfill_entries_waiting" ON "backfill_entries" USING btree ("backfill_id","source_id") WHERE state = 'waiting';--> statement-breakpoint
CREATE INDEX "backfill_entries_by_replaced_run" ON "backfill_entries" USING btree ("replaced_run_id") WHERE replaced_run_id is not null;--> statement-breakpoint
CREATE INDEX "backfills_by_tenant" ON "backfills" USING btree ("tenant_id","id");--> statement-breakpoint
CREATE INDEX "blobs_unsettled" ON "blobs" USING btree ("status") WHERE status <> 'uploaded';--> statement-breakpoint
CREATE INDEX "sources_by_blob" ON "sources" USING btree ("blob_id");--> statement-breakpoint
CREATE INDEX "sources_by_thumbnail" ON "sources" USING btree ("thumbnail_blob_id") WHERE thumbnail_blob_id is not null;--> statement-breakpoint
CREATE INDEX "spool_files_by_blob" ON "spool_files" USING btree ("blob_id");--> statement-breakpoint
CREATE INDEX "spool_files_by_source" ON "spool_files" USING btree ("source_id");--> statement-breakpoint
CREATE UNIQUE INDEX "entities_by_identity" ON "entities" USING btree ("tenant_id","entity_type","identity_hash") WHERE identity_hash is not null;--> statement-breakpoint
CREATE INDEX "entities_by_type" ON "entities" USING btree ("tenant_id","entity_type","id");--> statement-breakpoint
CREATE INDEX "entities_merged" ON "entities" USING btree ("merged_into") WHERE merged_into is not null;--> statement-breakpoint
CREATE INDEX "observations_by_entity" ON "observations" USING btree ("entity_id");--> statement-breakpoint
CREATE INDEX "observations_by_run" ON "observations" USING btree ("run_id") WHERE run_id is not null;--> statement-breakpoint
CREATE INDEX "observations_by_raw_input" ON "observations" USING btree ("source_id") WHERE origin = 'structured';--> statement-breakpoint
CREATE INDEX "deliveries_undelivered" ON "deliveries" USING btree ("webhook_id","status") WHERE status <> 'delivered';--> statement-breakpoint
CREATE INDEX "deliveries_by_age" ON "deliveries" USING btree ("ended_at") WHERE status = 'delivered';--> statement-breakpoint
CREATE UNIQUE INDEX "events_in_order" ON "events" USING btree ("tenant_id","position") WHERE position is not null;--> statement-breakpoint
CREATE INDEX "events_unplaced" ON "events" USING btree ("tenant_id","written") WHERE position is null;--> statement-breakpoint
CREATE INDEX "events_by_item" ON "events" USING btree ("item_id");--> statement-breakpoint
CREATE INDEX "webhooks_by_tenant" ON "webhooks" USING btree ("tenant_id","id");--> statement-breakpoint
CREATE INDEX "captures_by_item" ON "captures" USING btree ("item_id");--> statement-breakpoint
CREATE INDEX "captures_by_source" ON "captures" USING btree ("source_id");--> statement-breakpoint
CREATE INDEX "captures_by_rendering" ON "captures" USING btree ("rendered_source_id") WHERE rendered_source_id is not null;--> statement-breakpoint
CREATE INDEX "items_by_status" ON "items" USING btree ("tenant_id","status","id");--> statement-breakpoint
CREATE INDEX "items_by_tenant" ON "items" USING btree ("tenant_id","id");--> statement-breakpoint
CREATE INDEX "items_unfinished" ON "items" USING btree ("tenant_id","stage","id") WHERE stage <> 'ready';--> statement-breakpoint
CREATE INDEX "items_with_update" ON "items" USING btree ("tenant_id","id") WHERE has_update;--> statement-breakpoint
CREATE INDEX "items_restorable" ON "items" USING btree ("tenant_id","id") WHERE deleted_at is not null and released_at is null;--> statement-breakpoint
CREATE INDEX "items_published" ON "items" USING btree ("tenant_id","reviewed_at","id") WHERE status = 'published';--> statement-breakpoint
CREATE INDEX "items_by_feed" ON "items" USING btree ("feed_id","id") WHERE feed_id is not null;--> statement-breakpoint
CREATE INDEX "items_by_source" ON "items" USING btree ("latest_source_id") WHERE latest_source_id is not null;--> statement-breakpoint
CREATE INDEX "items_expiring" ON "items" USING btree ("expires_at") WHERE expires_at is not null and released_at is null;--> statement-breakpoint
CREATE INDEX "model_requests_by_time" ON "model_requests" USING btree ("model","sent_at");--> statement-breakpoint
CREATE UNIQUE INDEX "artifacts_by_run" ON "artifacts" USING btree ("run_id","name") WHERE run_id is not null;--> statement-breakpoint
CREATE UNIQUE INDEX "artifacts_by_item" ON "artifacts" USING btree ("item_id","name") WHERE item_id is not null;--> statement-breakpoint
CREATE INDEX "artifacts_by_blob" ON "artifacts" USING btree ("blob_id") WHERE blob_id is not null;--> statement-breakpoint
CREATE INDEX "runs_by_source" ON "runs" USING btree ("source_id");--> statement-breakpoint
CREATE UNIQUE INDEX "runs_one_active_per_source" ON "runs" USING btree ("source_id") WHERE status in ('pending', 'running');--> statement-breakpoint
CREATE INDEX "runs_by_backfill" ON "runs" USING btree ("backfill_id","id") WHERE backfill_id is not null;--> statement-breakpoint
CREATE INDEX "search_entries_by_position" ON "search_entries" USING btree ("tenant_id","position") WHERE start = 0;--> statement-breakpoint
CREATE INDEX "steps_waiting" ON "steps" USING btree ("queue","priority","tenant_id","lane","due_at") WHERE state = 'waiting';--> statement-breakpoint
CREATE INDEX "steps_taken" ON "steps" USING btree ("queue","state") WHERE state <> 'waiting';--> statement-breakpoint
CREATE INDEX "takedowns_by_tenant" ON "takedowns" USING btree ("tenant_id","id");--> statement-breakpoint
CREATE INDEX "tallies_by_name" ON "tallies" USING btree ("tenant_id","name");--> statement-breakpoint
CREATE INDEX "tokens_by_parent" ON "tokens" USING btree ("parent_id") WHERE parent_id is not null;--> statement-breakpoint
CREATE POLICY "own_tenant" ON "attachments" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "attachments" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "links" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "links" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "audit_log" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "audit_log" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "backfill_entries" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "backfill_entries" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "backfills" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "backfills" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "blobs" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "blobs" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "retired_keys" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "retired_keys" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "sources" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "sources" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "spool_files" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "spool_files" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "blocks" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "blocks" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "entities" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "entities" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "entity_schemas" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "entity_schemas" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "observations" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "observations" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "deliveries" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "deliveries" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "events" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "events" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "subscriptions" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "subscriptions" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "webhooks" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "webhooks" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "feed_dates" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "feed_dates" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "feed_documents" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "feed_documents" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "feed_fingerprints" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "feed_fingerprints" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "feeds" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "feeds" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "host_credentials" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "host_credentials" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "robots_exceptions" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "robots_exceptions" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "captures" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "captures" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "items" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "items" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "throughput" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "throughput" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "prompts" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "prompts" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "taxonomies" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "taxonomies" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "taxonomy_tags" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "taxonomy_tags" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "artifacts" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "artifacts" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "runs" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "runs" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "item_tags" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "item_tags" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "search_entries" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "search_entries" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "steps" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "steps" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "takedowns" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "takedowns" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "tallies" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "tallies" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "tenants" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (id = (select current_tenant())) WITH CHECK (id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "tenants" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "tokens" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "tokens" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);