ALTER TABLE "hosts" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "robots_files" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "metric_totals" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "model_dialects" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "model_requests" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "absences" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "lane_holds" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "processes" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "spools" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "installation" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
ALTER TABLE "processes" ADD COLUMN "queue_errors" jsonb DEFAULT '{}'::jsonb NOT NULL;--> statement-breakpoint
ALTER TABLE "processes" ADD COLUMN "lease_ms" integer DEFAULT 20000 NOT NULL;--> statement-breakpoint
CREATE POLICY "all_tenants" ON "hosts" AS PERMISSIVE FOR ALL TO "larder_system", "larder_tenant" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "all_tenants" ON "robots_files" AS PERMISSIVE FOR ALL TO "larder_system", "larder_tenant" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "all_tenants" ON "metric_totals" AS PERMISSIVE FOR ALL TO "larder_system", "larder_tenant" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "all_tenants" ON "model_dialects" AS PERMISSIVE FOR ALL TO "larder_system", "larder_tenant" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "all_tenants" ON "model_requests" AS PERMISSIVE FOR ALL TO "larder_system", "larder_tenant" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "all_tenants" ON "absences" AS PERMISSIVE FOR ALL TO "larder_system", "larder_tenant" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "all_tenants" ON "lane_holds" AS PERMISSIVE FOR ALL TO "larder_system", "larder_tenant" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "all_tenants" ON "processes" AS PERMISSIVE FOR ALL TO "larder_system", "larder_tenant" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "all_tenants" ON "spools" AS PERMISSIVE FOR ALL TO "larder_system", "larder_tenant" USING (true) WITH CHECK (true);--> statement-breakpoint
CREATE POLICY "all_tenants" ON "installation" AS PERMISSIVE FOR ALL TO "larder_system", "larder_tenant" USING (true) WITH CHECK (true);