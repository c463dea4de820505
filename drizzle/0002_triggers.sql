CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION '% can only be added to', TG_TABLE_NAME USING ERRCODE = 'restrict_violation';
END $$;
--> statement-breakpoint
-- A takedown, the one thing that erases content, sets larder.erasing for its own transaction.
CREATE TRIGGER observations_immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON observations
  WHEN (current_setting('larder.erasing', true) IS DISTINCT FROM 'on') EXECUTE FUNCTION refuse_change();
--> statement-breakpoint
CREATE TRIGGER audit_log_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_log EXECUTE FUNCTION refuse_change();
--> statement-breakpoint
CREATE TRIGGER runs_never_deleted BEFORE DELETE OR TRUNCATE ON runs EXECUTE FUNCTION refuse_change();
--> statement-breakpoint
-- Tallies follow their tables by trigger, so that no writer can forget them and status never counts rows.
CREATE FUNCTION tally_items() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO tallies SELECT tenant_id, 'items:' || stage || ':' || status, count(*)
    FROM new_rows WHERE deleted_at IS NULL GROUP BY 1, 2;
  ELSE
    INSERT INTO tallies SELECT tenant_id, 'items:' || stage || ':' || status, sum(amount) FROM (
      SELECT tenant_id, stage, status, 1 AS amount FROM new_rows WHERE deleted_at IS NULL
      UNION ALL SELECT tenant_id, stage, status, -1 FROM old_rows WHERE deleted_at IS NULL
    ) changes GROUP BY 1, 2 HAVING sum(amount) <> 0;
  END IF;
  RETURN NULL;
END $$;
--> statement-breakpoint
CREATE TRIGGER items_added AFTER INSERT ON items REFERENCING NEW TABLE AS new_rows EXECUTE FUNCTION tally_items();
--> statement-breakpoint
CREATE TRIGGER items_changed AFTER UPDATE ON items REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  EXECUTE FUNCTION tally_items();
--> statement-breakpoint
CREATE FUNCTION tally_blobs() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO tallies SELECT tenant_id, 'bytes:' || kind, sum(size)
    FROM new_rows WHERE status <> 'deleting' GROUP BY 1, 2;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO tallies SELECT tenant_id, 'bytes:' || kind, -sum(size)
    FROM old_rows WHERE status <> 'deleting' GROUP BY 1, 2;
  ELSE
    INSERT INTO tallies SELECT tenant_id, 'bytes:' || kind, sum(amount) FROM (
      SELECT tenant_id, kind, size AS amount FROM new_rows WHERE status <> 'deleting'
      UNION ALL SELECT tenant_id, kind, -size FROM old_rows WHERE status <> 'deleting'
    ) changes GROUP BY 1, 2 HAVING sum(amount) <> 0;
  END IF;
  RETURN NULL;
END $$;
--> statement-breakpoint
CREATE TRIGGER blobs_added AFTER INSERT ON blobs REFERENCING NEW TABLE AS new_rows EXECUTE FUNCTION tally_blobs();
--> statement-breakpoint
CREATE TRIGGER blobs_changed AFTER UPDATE ON blobs REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  EXECUTE FUNCTION tally_blobs();
--> statement-breakpoint
CREATE TRIGGER blobs_removed AFTER DELETE ON blobs REFERENCING OLD TABLE AS old_rows EXECUTE FUNCTION tally_blobs();
--> statement-breakpoint
-- Rows of these tables are short-lived, and the dead ones slow every look at the queue.
ALTER TABLE steps SET (autovacuum_vacuum_scale_factor = 0.02, autovacuum_vacuum_cost_delay = 0, fillfactor = 85);
--> statement-breakpoint
INSERT INTO installation (id) VALUES (gen_random_uuid());
