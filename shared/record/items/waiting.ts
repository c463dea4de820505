import { z } from "zod";
import { reasonView } from "../../base/errors/reason-view.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { WHOLE_STAGE } from "../../platform/queue/lane-holds.ts";

/** What an unfinished item waits for, since when, and its next attempt. */
export const waitingView = z.object({
  step: z.string(),
  state: z.enum(["waiting", "queued", "running", "parked"]),
  since: z.iso.datetime(),
  attempts: z.int(),
  next_attempt_at: z.iso.datetime().nullable(),
  reason: reasonView.nullable(),
  has_worker: z.boolean().describe("False when no live process works this step's queue."),
});
export type Waiting = z.infer<typeof waitingView>;

export async function findWaiting(tx: Tx, items: ItemRow[]): Promise<Map<string, Waiting>> {
  if (items.length === 0) return new Map();
  const rows = await tx.rows<Waiting & { item_id: string }>(
    `select i.id as item_id, s.kind as step, s.state, s.created_at as since, s.attempts,
       case when s.state = 'waiting' then greatest(s.due_at, hold.until) end as next_attempt_at,
       case when s.state = 'waiting' then coalesce(hold.reason, s.reason) else s.reason end as reason,
       exists (select from processes where s.queue = any(queues)) as has_worker
     from unnest($1::uuid[], $2::uuid[]) as i(id, source_id),
       lateral (
         select * from steps where (not scheduled or due_at <= now()) and subject_id = any(array[i.id, i.source_id] || array(
           select id from spool_files where source_id = i.source_id
           union all select id from runs where source_id = i.source_id and status in ('pending', 'running')))
           and kind <> 'thumbnail'
         order by created_at limit 1) s
       left join lateral (
         select until, reason from lane_holds where kind = s.kind and lane in (s.lane, '${WHOLE_STAGE}') and until > now()
         order by until desc limit 1) hold on true`,
    [items.map((item) => item.id), items.map((item) => (item.stage === "ready" ? null : item.latest_source_id))],
  );
  return new Map(rows.map(({ item_id, ...waiting }) => [item_id, waiting]));
}
