CREATE TABLE "host_selectors" (
	"id" uuid PRIMARY KEY NOT NULL,
	"tenant_id" uuid DEFAULT current_tenant() NOT NULL,
	"host" text NOT NULL,
	"content_selector" text,
	"drop_selectors" text[] NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "host_selectors_by_host" UNIQUE("tenant_id","host")
);
--> statement-breakpoint
ALTER TABLE "host_selectors" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE POLICY "own_tenant" ON "host_selectors" AS PERMISSIVE FOR ALL TO "larder_tenant" USING (tenant_id = (select current_tenant())) WITH CHECK (tenant_id = (select current_tenant()));--> statement-breakpoint
CREATE POLICY "all_tenants" ON "host_selectors" AS PERMISSIVE FOR ALL TO "larder_system" USING (true) WITH CHECK (true);