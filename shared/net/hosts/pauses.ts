import { and, eq, gt, isNull, lt, not, or, sql } from "drizzle-orm";
import type { Reason } from "../../base/errors/larder-error.ts";
import { Postpone } from "../../base/errors/step-errors.ts";
import { notify } from "../../platform/db/listener.ts";
import { hosts } from "../../platform/db/schema/hosts.ts";
import { steps } from "../../platform/db/schema/steps.ts";
import { CLOCK, excluded, fromNow, msUntil, NOW, one, plus } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { holdLane, releaseLane, tenantLane } from "../../platform/queue/lane-holds.ts";
import { resumeSteps } from "../../platform/queue/record-steps.ts";

/** A pause can be lifted, so work that is not in the host's own lane looks again after this long. */
const LOOK_AGAIN_MS = 600_000;
const FIRST_PAUSE_MS = 5000;
const LONGEST_UNASKED_PAUSE_MS = 3600_000;
/** A host that has refused this often in a row is left alone for longer than it asks. */
const BELIEVED_REFUSALS = 10;

/** Nothing can be requested from the host for now. */
export class HostHeld extends Postpone {
  /** The host, or its lane for one tenant. */
  readonly host: string;
  readonly heldMs: number;
  /** False when the cause may lie with one URL, or with one origin such as http but not https. */
  readonly wholeHost: boolean;

  constructor(host: string, { code, message }: Reason, heldMs: number, wholeHost = true) {
    super(code, message, Math.ceil(Math.min(heldMs, LOOK_AGAIN_MS)));
    this.host = host;
    this.heldMs = heldMs;
    this.wholeHost = wholeHost;
  }
}

export function hostTopic(host: string): string {
  return `host:${host}`;
}

/** Stops all requests to the host, from every process. A longer pause that is already there stands. */
export async function pauseHost(tx: Tx, host: string, ms: number, reason: Reason): Promise<void> {
  await tx
    .insert(hosts)
    .values({ host, paused_until: fromNow(ms, CLOCK), pause_reason: reason })
    .onConflictDoUpdate({
      target: hosts.host,
      set: { paused_until: excluded(hosts.paused_until), pause_reason: reason },
      setWhere: or(isNull(hosts.paused_until), lt(hosts.paused_until, excluded(hosts.paused_until))),
    });
  await holdLane(tx, "fetch", host, ms, reason);
  await notify(tx, [hostTopic(host)]);
}

export async function resumeHost(tx: Tx, host: string): Promise<void> {
  // Its pauses for single tenants go too.
  const resumed = await tx
    .update(hosts)
    .set({ paused_until: null, pause_reason: null, refusals: 0 })
    .where(or(eq(hosts.host, host), eq(sql`split_part(${hosts.host}, '@', 2)`, host)))
    .returning({ lane: hosts.host });
  await resumeSteps(
    tx,
    and(
      eq(steps.queue, "fetch"),
      eq(steps.lane, host),
      eq(steps.state, "waiting"),
      not(steps.scheduled),
      gt(steps.due_at, NOW),
    ),
  );
  for (const lane of new Set([host, ...resumed.map((each) => each.lane)])) await releaseLane(tx, "fetch", lane);
}

/**
 * A request with credentials is judged by its account's own limits, so a refusal pauses the host for that tenant alone.
 * Such a pause is a row of `hosts` under the tenant's lane. Throws while it lasts, and returns the refusals so far.
 */
export async function assertTenantNotPaused(tx: Tx, tenantId: string, host: string): Promise<number> {
  const lane = tenantLane(tenantId, host);
  const [row] = await tx
    .select({ reason: hosts.pause_reason, pausedMs: msUntil(hosts.paused_until), refusals: hosts.refusals })
    .from(hosts)
    .where(eq(hosts.host, lane));
  if (row?.reason && row.pausedMs > 0) throw new HostHeld(lane, row.reason, row.pausedMs);
  return row?.refusals ?? 0;
}

export async function forgetTenantRefusals(tx: Tx, tenantId: string, host: string): Promise<void> {
  await tx.delete(hosts).where(and(eq(hosts.host, tenantLane(tenantId, host)), lt(hosts.paused_until, CLOCK)));
}

/** Pauses a host that said to wait: as long as it asked, or else for a time that doubles while it goes on refusing. */
export async function recordRefusal(
  tx: Tx,
  host: string,
  status: number,
  askedMs: number | undefined,
  tenantId?: string,
): Promise<{ held: HostHeld; refusals: number }> {
  const lane = tenantId === undefined ? host : tenantLane(tenantId, host);
  const { refusals } = await one(
    tx
      .insert(hosts)
      .values({ host: lane, refusals: 1 })
      .onConflictDoUpdate({ target: hosts.host, set: { refusals: plus(hosts.refusals, 1) } })
      .returning({ refusals: hosts.refusals }),
  );
  const doublings = refusals - 1 - (askedMs === undefined ? 0 : BELIEVED_REFUSALS);
  const ownMs = doublings < 0 ? 0 : Math.min(FIRST_PAUSE_MS * 2 ** doublings, LONGEST_UNASKED_PAUSE_MS);
  const ms = Math.max(askedMs ?? 0, ownMs);
  const reason: Reason = {
    code: "HOST_PAUSED",
    message: `${host} answered ${status}, so it is left alone for ${Math.ceil(ms / 1000)} s.`,
  };
  await pauseHost(tx, lane, ms, reason);
  return { held: new HostHeld(lane, reason, ms, false), refusals };
}
