import { and, count, eq, gt, isNotNull, like, not, sql } from "drizzle-orm";
import { z } from "zod";
import { LarderError } from "../../base/errors/larder-error.ts";
import { reasonView } from "../../base/errors/reason-view.ts";
import { pacedHost } from "../../base/urls/host-patterns.ts";
import type { Page, PageRequest } from "../../platform/db/page.ts";
import { readPage } from "../../platform/db/page.ts";
import { hosts, robots_files } from "../../platform/db/schema/hosts.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { least, NOW, scalar, truthOf, when } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { STEP_IS_WORK } from "../../platform/queue/record-steps.ts";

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
export function listHosts(tx: Tx, page: PageRequest, paused?: boolean): Promise<Page<HostView>> {
  // A row with an @ is one tenant's pause, which its items show.
  const where = and(not(like(hosts.host, "%@%")), paused === undefined ? undefined : eq(IS_PAUSED, paused));
  return readPage(selectHosts(tx), hosts.host, page, { where, ascending: true });
}

export async function viewHost(tx: Tx, host: string): Promise<HostView> {
  const [view] = await selectHosts(tx).where(eq(hosts.host, host));
  if (!view) throw new LarderError("NOT_FOUND", `Nothing has been requested from ${host} lately.`, { status: 404 });
  return view;
}

const IS_PAUSED = truthOf(gt(hosts.paused_until, NOW));

function selectHosts(tx: Tx) {
  // Counted for all hosts at once, as no index leads from a host to its steps.
  const lanes = tx
    .select({ lane: steps.lane, due: count().as("due") })
    .from(steps)
    .where(and(eq(steps.queue, "fetch"), STEP_IS_WORK))
    .groupBy(steps.lane)
    .as("lanes");
  const robotsFailure = tx
    .select({ failure: robots_files.failure })
    .from(robots_files)
    .where(
      and(
        sql`${robots_files.origin} in ('http://' || ${hosts.host}, 'https://' || ${hosts.host})`,
        isNotNull(robots_files.failure),
      ),
    )
    .limit(1);
  const columns = {
    host: hosts.host,
    delay_ms: hosts.delay_ms,
    last_request_at: when(gt(hosts.last_request_at, "epoch"), least(hosts.last_request_at, NOW), null),
    slots_in_use: sql<number>`(select count(*) from jsonb_to_recordset(${hosts.tickets}) t(started boolean, expires float8)
      where started and expires > 1000 * extract(epoch from now()))`,
    due: sql<number>`coalesce(${lanes.due}, 0)`,
    paused_until: when(IS_PAUSED, hosts.paused_until, null),
    pause_reason: when(IS_PAUSED, hosts.pause_reason, null),
    robots_error: scalar(robotsFailure),
  };
  return tx.select(columns).from(hosts).leftJoin(lanes, eq(lanes.lane, hosts.host));
}
