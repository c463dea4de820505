import type { Reason } from "../../base/errors/larder-error.ts";
import { Postpone } from "../../base/errors/step-errors.ts";
import { notify } from "../../platform/db/listener.ts";
import type { HostRow } from "../../platform/db/schema/hosts.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { holdLane, releaseLane } from "../../platform/queue/record-steps.ts";

/** A pause can be lifted, so work that is not in the host's own lane looks again after this long. */
const LOOK_AGAIN_MS = 600_000;
const FIRST_PAUSE_MS = 5000;
const LONGEST_UNASKED_PAUSE_MS = 3600_000;
/** A host that has refused this often in a row is left alone for longer than it asks. */
const BELIEVED_REFUSALS = 10;

/** Nothing can be requested from the host for now. */
export class HostHeld extends Postpone {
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
  await tx.run(
    `insert into hosts (host, paused_until, pause_reason) values ($1, clock_timestamp() + $2 * interval '1 ms', $3)
     on conflict (host) do update set paused_until = excluded.paused_until, pause_reason = excluded.pause_reason
     where hosts.paused_until is null or hosts.paused_until < excluded.paused_until`,
    [host, ms, JSON.stringify(reason)],
  );
  await holdLane(tx, "fetch", host, ms, reason);
  await notify(tx, [hostTopic(host)]);
}

export async function resumeHost(tx: Tx, host: string): Promise<void> {
  await tx.run("update hosts set paused_until = null, pause_reason = null, refusals = 0 where host = $1", [host]);
  await tx.run(
    "update steps set due_at = now() where queue = 'fetch' and lane = $1 and state = 'waiting' and not scheduled and due_at > now()",
    [host],
  );
  await releaseLane(tx, "fetch", host);
}

/** Pauses a host that said to wait: as long as it asked, or else for a time that doubles while it goes on refusing. */
export async function recordRefusal(
  tx: Tx,
  host: string,
  status: number,
  askedMs: number | undefined,
): Promise<{ held: HostHeld; refusals: number }> {
  const { refusals } = await tx.one<Pick<HostRow, "refusals">>(
    `insert into hosts (host, refusals) values ($1, 1)
     on conflict (host) do update set refusals = hosts.refusals + 1 returning refusals`,
    [host],
  );
  const doublings = refusals - 1 - (askedMs === undefined ? 0 : BELIEVED_REFUSALS);
  const ownMs = doublings < 0 ? 0 : Math.min(FIRST_PAUSE_MS * 2 ** doublings, LONGEST_UNASKED_PAUSE_MS);
  const ms = Math.max(askedMs ?? 0, ownMs);
  const reason = {
    code: "HOST_PAUSED",
    message: `${host} answered ${status}, so it is left alone for ${Math.ceil(ms / 1000)} s.`,
  };
  await pauseHost(tx, host, ms, reason);
  return { held: new HostHeld(host, reason, ms, false), refusals };
}
