ALTER TABLE "items" ADD COLUMN "final_url_hash" text;--> statement-breakpoint
CREATE INDEX "items_by_final_url" ON "items" USING btree ("final_url_hash") WHERE final_url_hash is not null;