import type { BackfillFilter } from "../../platform/db/json/backfill-filter.ts";

/** SQL conditions on `items i` and its newest source `s`, with their values appended to `values`. */
export function filterConditions(filter: BackfillFilter, values: unknown[]): string[] {
  const { feed_id, mime, status, stage, tag, since, until, item_ids, source_ids, ...config } = filter;
  const family = mime?.endsWith("/*") ? mime.slice(0, -1) : undefined;
  const conditions: [unknown, (value: string) => string][] = [
    [feed_id, (value) => `i.feed_id = ${value}`],
    [status, (value) => `i.status = ${value}`],
    [stage, (value) => `i.stage = ${value}`],
    [tag, (value) => `i.fields->'tags' ? ${value}`],
    // Postgres would read a bare date in the server's own zone.
    [since && new Date(since).toISOString(), (value) => `i.created_at >= ${value}`],
    [until && new Date(until).toISOString(), (value) => `i.created_at < ${value}`],
    [item_ids, (value) => `i.id = any(${value})`],
    [source_ids, (value) => `s.id = any(${value})`],
    [(family ?? mime)?.toLowerCase(), (value) => (family ? `starts_with(s.mime, ${value})` : `s.mime = ${value}`)],
    [
      Object.keys(config).length > 0 ? JSON.stringify(config) : undefined,
      (value) => `exists (select from runs where id = s.current_run_id and interpretation_config @> ${value})`,
    ],
  ];
  return conditions.flatMap(([value, sql]) => (value === undefined ? [] : [sql(`$${values.push(value)}`)]));
}
