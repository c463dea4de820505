import { z } from "zod";
import { LarderError } from "../../base/errors/larder-error.ts";
import { reasonView } from "../../base/errors/reason-view.ts";
import { pacedHost } from "../../base/urls/host-patterns.ts";
import type { Page, PageRequest } from "../../platform/db/page.ts";
import type { Tx } from "../../platform/db/transaction.ts";

export const hostView = z.object({
  host: z.string(),
  delay_ms: z.int().describe("The delay of its last request: LARDER_HOST_DELAY, or a longer Crawl-delay."),
  last_request_at: z.iso.datetime().nullable(),
  slots_in_use: z.int(),
  due: z.int().describe("Fetches that are due or under way, for all tenants."),
  paused_until: z.iso.datetime().nullable(),
  pause_reason: reasonView.nullable(),
  robots_error: reasonView.nullable(),
});
export type HostView = z.infer<typeof hostView>;

/** Takes `example.com`, `example.com:8080` or one of its URLs. */
export function parseHost(text: string): string {
  const url = URL.parse(text.includes("://") ? text : `http://${text}`);
  if (url && /^https?:$/.test(url.protocol) && url.hostname.length <= 255) return pacedHost(url);
  throw new LarderError("INVALID_HOST", "That is not a host. Give one such as example.com or example.com:8080.", {
    status: 400,
  });
}

/** By name, in a system transaction. */
export async function listHosts(
  tx: Tx,
  { limit, cursor = "" }: PageRequest,
  paused?: boolean,
): Promise<Page<HostView>> {
  const rows = await viewHosts(
    tx,
    "host > $1 and ($3::boolean is null or $3 = coalesce(paused_until > now(), false)) order by host limit $2",
    [cursor, limit + 1, paused],
  );
  const data = rows.slice(0, limit);
  return { data, next_cursor: rows.length > limit ? (data.at(-1)?.host ?? null) : null };
}

export async function viewHost(tx: Tx, host: string): Promise<HostView> {
  const [view] = await viewHosts(tx, "host = $1", [host]);
  if (!view) throw new LarderError("NOT_FOUND", `Nothing has been requested from ${host} lately.`, { status: 404 });
  return view;
}

function viewHosts(tx: Tx, which: string, values: unknown[]): Promise<HostView[]> {
  return tx.rows<HostView>(
    `with chosen as (select * from hosts where ${which})
     select host, delay_ms, coalesce(due, 0) as due,
       case when last_request_at > 'epoch' then least(last_request_at, now()) end as last_request_at,
       (select count(*) from jsonb_to_recordset(tickets) t(started boolean, expires float8)
        where started and expires > 1000 * extract(epoch from now())) as slots_in_use,
       case when paused_until > now() then paused_until end as paused_until,
       case when paused_until > now() then pause_reason end as pause_reason,
       (select failure from robots_files where origin in ('http://' || host, 'https://' || host) and failure is not null
        limit 1) as robots_error
     from chosen left join (
       select lane, count(*) as due from steps where queue = 'fetch' and lane in (select host from chosen)
         and (not scheduled or due_at <= now()) group by lane) lanes on lane = host
     order by host`,
    values,
  );
}
