import { z } from "zod";
import type { Tx } from "../platform/db/transaction.ts";

export const FAILURE_STATES = ["failed", "skipped", "retrying"] as const;

export const failureGroup = z.object({
  state: z.enum(FAILURE_STATES),
  code: z.string(),
  host: z.string().nullable().describe("Null for uploads."),
  count: z.int(),
  message: z.string().describe("The newest item's."),
  first_at: z.iso.datetime(),
  last_at: z.iso.datetime(),
  item_ids: z.array(z.uuid()).describe("The newest five."),
});
type FailureGroup = z.infer<typeof failureGroup>;

/** What is left out matches any. */
export interface FailureFilter {
  state?: FailureGroup["state"] | undefined;
  code?: string | undefined;
  host?: string | null | undefined;
}

/** Items that stopped, and those whose step has a reason to wait. A takedown is no failure. */
const FAILURES = `
  select id, state, reason->>'code' as code, reason->>'message' as message, at,
    substring(url from '^[a-z]+://(?:[^/@]*@)?([^/?#]+)') as host
  from (
    select id, url, stage as state, error as reason, stage_since as at from items
    where stage <> 'ready' and stage in ('failed', 'skipped') and deleted_at is null and error->>'code' <> 'TAKEN_DOWN'
    union all
    select distinct on (i.id) i.id, i.url, 'retrying', s.reason, s.created_at from steps s, lateral (
      select * from items where id = s.subject_id
      union all select * from items where latest_source_id = coalesce(
        (select source_id from runs where id = s.subject_id), (select source_id from spool_files where id = s.subject_id))) i
    where s.reason is not null and s.state = 'waiting' and i.deleted_at is null and i.error is null) troubled`;

const MATCHING = `from (${FAILURES}) failures
  where ($1::text is null or state = $1) and ($2::text is null or code = $2) and ($3 or host is not distinct from $4)`;

function valuesOf({ state, code, host }: FailureFilter): unknown[] {
  return [state, code, host === undefined, host];
}

/** The largest groups first. */
export function groupFailures(tx: Tx, filter: FailureFilter, limit: number, offset: number): Promise<FailureGroup[]> {
  return tx.rows<FailureGroup>(
    `select state, code, host, count(*) as count, min(at) as first_at, max(at) as last_at,
       (array_agg(message order by id desc))[1] as message, (array_agg(id::text order by id desc))[:5] as item_ids
     ${MATCHING} group by 1, 2, 3 order by count desc, 1, 2, 3 limit $5 offset $6`,
    [...valuesOf(filter), limit, offset],
  );
}

export function failedItemIds(tx: Tx, filter: FailureFilter): Promise<string[]> {
  return tx.ids(`select id ${MATCHING} order by id`, valuesOf(filter));
}
