-- Entries stand on shelves of 2,048 positions. Naming a few shelves in a query bounds the work for a common word.
CREATE FUNCTION search_shelf(tenant uuid, place bigint) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN tenant::text || '/' || (place / 2048)::text;
--> statement-breakpoint
-- Words are split and folded by Larder, so nothing here depends on the server's locale or on an extension.
-- A title's words are listed again behind a ^, and each part of a long text has the lexeme ~.
CREATE INDEX search_entries_by_word ON search_entries USING gin (array_to_tsvector(array_remove(string_to_array(
  search_shelf(tenant_id, position) || CASE WHEN in_parts THEN ' ~' ELSE '' END
    || replace(title, ' ', ' ^') || title || fields || body, ' '), ''))) WITH (gin_pending_list_limit = 2048);
--> statement-breakpoint
-- ANALYZE would otherwise work the expression out for thousands of rows, for a plan that is fixed anyway.
ALTER INDEX search_entries_by_word ALTER COLUMN 1 SET STATISTICS 0;
--> statement-breakpoint
-- Under a tenant's policy the planner may not use a GIN index, since @@ is not leakproof. So this function alone runs
-- as larder_system, and keeps to the caller's tenant itself. Its comparisons are written so that no other index fits.
CREATE FUNCTION search_candidates(words tsquery, lowest bigint, below bigint) RETURNS TABLE (item_id uuid, place bigint)
LANGUAGE plpgsql STABLE
SET role = larder_system SET enable_seqscan = off SET enable_indexscan = off SET work_mem = '32MB' AS $$
DECLARE
  tenant uuid := current_tenant();
  shelves tsquery := (SELECT string_agg(quote_literal(search_shelf(tenant, shelf * 2048)), '|')
    FROM generate_series(lowest / 2048, (below - 1) / 2048) shelf);
BEGIN
  RETURN QUERY SELECT DISTINCT e.item_id, e.position FROM search_entries e
  WHERE array_to_tsvector(array_remove(string_to_array(
      search_shelf(tenant_id, position) || CASE WHEN in_parts THEN ' ~' ELSE '' END
        || replace(title, ' ', ' ^') || title || fields || body, ' '), '')) @@ words
    -- A condition of its own: within one tsquery, GIN would step through all that is on the shelves.
    AND array_to_tsvector(array_remove(string_to_array(
      search_shelf(tenant_id, position) || CASE WHEN in_parts THEN ' ~' ELSE '' END
        || replace(title, ' ', ' ^') || title || fields || body, ' '), '')) @@ shelves
    AND tenant_id IS NOT DISTINCT FROM tenant AND position + 0 >= lowest AND position + 0 < below
  ORDER BY e.position DESC;
END $$;
--> statement-breakpoint
-- An item that keeps no bytes is no longer found by its text, and one that was taken down is not found at all.
CREATE FUNCTION forget_words() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  DELETE FROM search_entries WHERE item_id = NEW.id AND (start > 0 OR NEW.error->>'code' = 'TAKEN_DOWN');
  UPDATE search_entries SET body = ' ', text_hash = NULL, in_parts = false WHERE item_id = NEW.id AND text_hash IS NOT NULL;
  RETURN NULL;
END $$;
--> statement-breakpoint
CREATE TRIGGER items_released AFTER UPDATE OF released_at, error ON items FOR EACH ROW
  WHEN (NEW.released_at IS NOT NULL) EXECUTE FUNCTION forget_words();
--> statement-breakpoint
CREATE FUNCTION tag_hashes(fields jsonb) RETURNS bigint[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN ARRAY(SELECT hashtextextended(tag, 0) FROM jsonb_array_elements_text(
    CASE jsonb_typeof(fields->'tags') WHEN 'array' THEN fields->'tags' END) tag WHERE tag IS NOT NULL);
--> statement-breakpoint
CREATE FUNCTION follow_tags() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF OLD.fields ? 'tags' THEN
    DELETE FROM item_tags WHERE tenant_id = OLD.tenant_id AND tag_hash = ANY(tag_hashes(OLD.fields)) AND item_id = OLD.id;
  END IF;
  INSERT INTO item_tags SELECT NEW.tenant_id, unnest(tag_hashes(NEW.fields)), NEW.id ON CONFLICT DO NOTHING;
  RETURN NULL;
END $$;
--> statement-breakpoint
CREATE TRIGGER items_added_with_tags AFTER INSERT ON items FOR EACH ROW
  WHEN (NEW.fields ? 'tags') EXECUTE FUNCTION follow_tags();
--> statement-breakpoint
CREATE TRIGGER items_retagged AFTER UPDATE OF fields ON items FOR EACH ROW
  WHEN (NEW.fields->'tags' IS DISTINCT FROM OLD.fields->'tags') EXECUTE FUNCTION follow_tags();
