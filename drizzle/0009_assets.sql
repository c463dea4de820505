CREATE TABLE "assets" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"item_id" uuid NOT NULL,
	"capture_id" uuid NOT NULL,
	"position" integer NOT NULL,
	"url" text NOT NULL,
	"url_hash" text NOT NULL,
	"role" text NOT NULL,
	"lead" boolean DEFAULT false NOT NULL,
	"source_id" uuid,
	"final_url" text,
	"declared_type" text,
	"etag" text,
	"last_modified" text,
	"error" jsonb,
	"fetched_at" timestamp with time zone,
	"fetch_id" uuid,
	"reuse_since" timestamp with time zone,
	"unread" boolean DEFAULT false NOT NULL,
	"text_hash" text,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "assets_role" CHECK (role in ('style', 'image', 'font', 'page', 'document'))
);
--> statement-breakpoint
ALTER TABLE "assets" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "links" ADD COLUMN "capture_id" uuid;--> statement-breakpoint
ALTER TABLE "captures" ADD COLUMN "assets" text;--> statement-breakpoint
ALTER TABLE "captures" ADD COLUMN "assets_listed_at" timestamp with time zone;--> statement-breakpoint
ALTER TABLE "search_entries" ADD COLUMN "attachment_id" uuid;--> statement-breakpoint
ALTER TABLE "search_entries" ADD COLUMN "attachment_start" integer;--> statement-breakpoint
ALTER TABLE "assets" ADD CONSTRAINT "assets_item_id_items_id_fk" FOREIGN KEY ("item_id") REFERENCES "public"."items"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "assets" ADD CONSTRAINT "assets_capture_id_captures_id_fk" FOREIGN KEY ("capture_id") REFERENCES "public"."captures"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "assets" ADD CONSTRAINT "assets_source_id_sources_id_fk" FOREIGN KEY ("source_id") REFERENCES "public"."sources"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "assets_by_capture" ON "assets" USING btree ("capture_id");--> statement-breakpoint
CREATE INDEX "assets_by_item" ON "assets" USING btree ("item_id","capture_id");--> statement-breakpoint
CREATE INDEX "assets_by_source" ON "assets" USING btree ("source_id");--> statement-breakpoint
CREATE INDEX "assets_by_url" ON "assets" USING btree ("tenant_id","url_hash","fetched_at");--> statement-breakpoint
CREATE INDEX "assets_waiting" ON "assets" USING btree ("fetch_id") WHERE fetch_id is not null;--> statement-breakpoint
CREATE INDEX "assets_unread" ON "assets" USING btree ("source_id") WHERE unread;--> statement-breakpoint
ALTER TABLE "links" ADD CONSTRAINT "links_capture_id_captures_id_fk" FOREIGN KEY ("capture_id") REFERENCES "public"."captures"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "search_entries" ADD CONSTRAINT "search_entries_attachment_id_attachments_id_fk" FOREIGN KEY ("attachment_id") REFERENCES "public"."attachments"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "search_entries_by_attachment" ON "search_entries" USING btree ("attachment_id") WHERE attachment_id is not null;--> statement-breakpoint
CREATE POLICY "own_tenant" ON "assets" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "assets" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
-- Items are now found by their attachments' text, so those that have attachments are indexed again.
-- A database that was restored without its privileges gets them back only after the migrations.
GRANT SELECT, INSERT, UPDATE, DELETE ON "attachments", "steps" TO larder_tenant, larder_system;--> statement-breakpoint
SET LOCAL ROLE larder_system;--> statement-breakpoint
INSERT INTO "steps" ("id", "tenant_id", "kind", "subject_id", "queue", "priority")
SELECT gen_random_uuid(), "tenant_id", 'index', "item_id", 'index', 2 FROM "attachments" GROUP BY "tenant_id", "item_id"
ON CONFLICT DO NOTHING;--> statement-breakpoint
RESET ROLE;
