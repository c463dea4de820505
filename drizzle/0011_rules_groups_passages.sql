CREATE TABLE "rules" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"name" text NOT NULL,
	"enabled" boolean DEFAULT true NOT NULL,
	"conditions" jsonb NOT NULL,
	"actions" jsonb NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "rules" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "fingerprints" (
	"item_id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"keys" integer[] NOT NULL,
	"group_id" uuid,
	"copy_id" uuid
);
--> statement-breakpoint
ALTER TABLE "fingerprints" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE TABLE "passages" (
	"item_id" uuid NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"run_id" uuid NOT NULL,
	"start" integer NOT NULL,
	"end" integer NOT NULL,
	"model" text NOT NULL,
	"width" integer NOT NULL,
	"vector" real[] NOT NULL,
	CONSTRAINT "passages_item_id_start_pk" PRIMARY KEY("item_id","start")
);
--> statement-breakpoint
ALTER TABLE "passages" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "tenants" ADD COLUMN "reindex_after" uuid DEFAULT '00000000-0000-0000-0000-000000000000';--> statement-breakpoint
CREATE INDEX "rules_by_tenant" ON "rules" USING btree ("tenant_id","id");--> statement-breakpoint
CREATE INDEX "fingerprints_by_key" ON "fingerprints" USING gin ("keys") WITH (fastupdate=off);--> statement-breakpoint
CREATE INDEX "fingerprints_by_group" ON "fingerprints" USING btree ("group_id","item_id") WHERE group_id is not null;--> statement-breakpoint
CREATE INDEX "passages_by_model" ON "passages" USING btree ("tenant_id","model","item_id");--> statement-breakpoint
CREATE INDEX "passages_by_run" ON "passages" USING btree ("run_id");--> statement-breakpoint
CREATE INDEX "items_by_publication" ON "items" USING btree ("tenant_id",(left(coalesce(fields ->> 'published_at', ''), 24) collate "C"),"id");--> statement-breakpoint
CREATE POLICY "own_tenant" ON "rules" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "rules" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "fingerprints" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "fingerprints" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "own_tenant" ON "passages" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "passages" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);
--> statement-breakpoint
-- Every tenant that exists now has items to index again.
ALTER TABLE "tenants" ALTER COLUMN "reindex_after" DROP DEFAULT;
--> statement-breakpoint
-- As search_candidates, this runs as larder_system so that it can use a GIN index, and keeps to the caller's tenant.
-- Taking a few rows for each key bounds the work for a text that has thousands of copies.
CREATE FUNCTION fingerprints_with(wanted integer[], locking boolean)
RETURNS TABLE (item_id uuid, keys integer[], group_id uuid, copy_id uuid)
LANGUAGE plpgsql SET role = larder_system SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  tenant uuid := current_tenant();
BEGIN
  IF locking THEN
    PERFORM pg_advisory_xact_lock(hashtext('fingerprints'), key) FROM (SELECT unnest(wanted) AS key ORDER BY 1) sorted;
  END IF;
  RETURN QUERY SELECT DISTINCT found.* FROM unnest(wanted) key, LATERAL (
    SELECT f.item_id, f.keys, f.group_id, f.copy_id FROM fingerprints f
    WHERE f.keys @> ARRAY[key] AND f.tenant_id = tenant LIMIT 8) found;
END $$;
--> statement-breakpoint
CREATE FUNCTION forget_likeness() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  DELETE FROM fingerprints WHERE item_id = NEW.id;
  DELETE FROM passages WHERE item_id = NEW.id;
  RETURN NULL;
END $$;
--> statement-breakpoint
CREATE TRIGGER items_released_likeness AFTER UPDATE OF released_at ON items FOR EACH ROW
  WHEN (NEW.released_at IS NOT NULL) EXECUTE FUNCTION forget_likeness();
