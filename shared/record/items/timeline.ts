import { z } from "zod";
import { type Page, type PageRequest, toPage } from "../../platform/db/page.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { getItem } from "./get-item.ts";

export const timelineEntry = z.object({
  id: z.uuid().describe("Of the capture, run, correction or event."),
  at: z.iso.datetime(),
  kind: z.enum(["capture", "run", "review", "correction", "event"]),
  type: z.string().describe("Such as capture.fetched, run.completed, item.approved or correction.set."),
  actor: z.string().nullable(),
  data: z.record(z.string(), z.unknown()),
});
type TimelineEntry = z.infer<typeof timelineEntry>;

/** Newest first. Ids sort by age, whatever their table. */
export async function readTimeline(
  tx: Tx,
  itemId: string,
  { limit, cursor }: PageRequest,
): Promise<Page<TimelineEntry>> {
  const item = await getItem(tx, itemId);
  const rows = await tx.rows<TimelineEntry>(
    `select * from (
       select id, created_at as at, 'event' as kind, 'item.added' as type, null as actor,
         jsonb_build_object('feed_id', feed_id) as data
       from items where id = $1
       union all
       select id, fetched_at, 'capture',
         case when fetch_error is not null then 'capture.failed' when $4 then 'capture.uploaded'
           when fetch_status = 304 then 'capture.unchanged' else 'capture.fetched' end, null,
         jsonb_build_object('source_id', source_id, 'final_url', final_url, 'fetch_status', fetch_status, 'fetch_error', fetch_error)
       from captures where item_id = $1
       union all
       select id, created_at, 'run', 'run.' || status, null,
         jsonb_build_object('source_id', source_id, 'reason', reason, 'error', error, 'finished_at', finished_at,
           'extractor_type', interpretation_config->'extractor_type', 'backfill_id', backfill_id)
       from runs where source_id = any(array(select coalesce(rendered_source_id, source_id) from captures where item_id = $1))
       union all
       select id, observed_at, 'correction', 'correction.' || operation, actor,
         jsonb_build_object('properties', properties, 'reason', reason, 'withdraws_id', withdraws_id)
       from observations where entity_id = $1 and origin = 'correction'
       union all
       select id, created_at,
         case when type in ('item.approved', 'item.rejected', 'item.published', 'item.reopened') then 'review' else 'event' end,
         type, (select actor from audit_log where subject_id = $1 and created_at = e.created_at limit 1), data
       from events e where item_id = $1 and type <> 'item.corrected') entries
     where $2::uuid is null or id < $2 order by id desc limit $3`,
    [itemId, cursor, limit + 1, item.url === null],
  );
  return toPage(rows, limit);
}
