import { eq, getTableColumns, lt, sql } from "drizzle-orm";
import { Postpone } from "../../base/errors/step-errors.ts";
import type { Context } from "../../platform/context/context.ts";
import { newId } from "../../platform/db/ids.ts";
import { notify, onNotified } from "../../platform/db/listener.ts";
import type { HostRow } from "../../platform/db/schema/hosts.ts";
import { hosts } from "../../platform/db/schema/hosts.ts";
import { CLOCK, NOW, one, when } from "../../platform/db/sql.ts";
import { HostHeld, hostTopic } from "./pauses.ts";
import { askForTurn, leaveQueue, noteArrival, type Pace } from "./turn-queue.ts";

export const HOST_BUSY = "HOST_BUSY";

/** An impatient caller has other hosts to serve, and gives up its place rather than wait longer than these. */
const SHORT_DELAY_MS = 500;
const SHORT_WAIT_MS = 2000;
/** Even a patient one does not join a queue that is this long. */
const LONG_QUEUE_MS = 30_000;

/** One of a host's slots, shared through its row by every process on every machine. */
export class Turn {
  readonly host: string;
  readonly delayMs: number;
  readonly #context: Context;
  readonly #id = newId();
  readonly #stopListening: () => void;
  #renewal: NodeJS.Timeout | undefined;
  #renewedAt = 0;
  #news = false;
  #wake = (): void => {};
  #served = false;
  #queued = false;

  constructor(context: Context, host: string, delayMs: number) {
    this.#context = context;
    this.host = host;
    this.delayMs = delayMs;
    this.#stopListening = onNotified(context, hostTopic(host), () => {
      this.#news = true;
      this.#wake();
    });
  }

  /** With no delay, a turn serves request after request at no cost, until the host is paused or someone is waiting. */
  get reusable(): boolean {
    return this.delayMs === 0 && !this.#news && performance.now() - this.#renewedAt < this.#leaseMs / 2;
  }

  get #leaseMs(): number {
    return this.#context.config.services.leaseMs;
  }

  /** Resolves when a request may be sent. Call `end` whatever happens. */
  async wait(patient: boolean, signal?: AbortSignal): Promise<void> {
    const { host, delayMs } = this;
    const ask = {
      id: this.#id,
      delayMs,
      concurrency: this.#context.config.fetch.hostConcurrency,
      leaseMs: this.#leaseMs,
    };
    const giveUpAt = patient ? Number.POSITIVE_INFINITY : performance.now() + SHORT_WAIT_MS;
    for (let first = true; ; first = false) {
      signal?.throwIfAborted();
      this.#news = false;
      this.#renewedAt = performance.now();
      const wait = await this.#change((pace, now, row) => {
        const pausedMs = Date.parse(row.paused_until ?? "") - now;
        if (row.pause_reason && pausedMs > 0) throw new HostHeld(host, row.pause_reason, pausedMs);
        const wait = askForTurn(pace, ask, now);
        if (!wait || (wait.ahead < 2 && patient) || wait.atLeastMs <= (patient ? LONG_QUEUE_MS : SHORT_DELAY_MS)) {
          this.#queued = true;
          return { result: wait, announce: first || !wait };
        }
        throw patient ? new Postpone(HOST_BUSY, busy(host), wait.atLeastMs) : this.#busy(wait.atLeastMs);
      });
      if (!wait) break;
      if (performance.now() >= giveUpAt) throw this.#busy(SHORT_DELAY_MS);
      await this.#rest(Math.min(wait.askAgainMs, giveUpAt - performance.now()), signal);
    }
    this.#renewal = setInterval(() => void this.#renew(), this.#leaseMs / 4);
  }

  /** The host has answered. `served` is false if it told Larder to wait. */
  async answered(served: boolean): Promise<void> {
    this.#served = served;
    if (this.delayMs > 0) await this.#report((pace, now) => noteArrival(pace, this.#id, now));
  }

  async end(): Promise<void> {
    clearInterval(this.#renewal);
    this.#stopListening();
    if (this.#queued) await this.#report((pace, now) => leaveQueue(pace, this.#id, now));
  }

  #busy(ms: number): HostHeld {
    return new HostHeld(this.host, { code: HOST_BUSY, message: busy(this.host) }, ms);
  }

  #rest(ms: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", wake);
        resolve();
      };
      const timer = setTimeout(wake, this.#news ? 0 : Math.ceil(ms));
      signal?.addEventListener("abort", wake);
      this.#wake = wake;
    });
  }

  #renew(): Promise<void> {
    const asked = performance.now();
    return this.#report((pace, now) => {
      const ticket = pace.tickets.find((each) => each.id === this.#id);
      if (!ticket) return;
      ticket.expires = now + this.#leaseMs;
      this.#renewedAt = asked;
    });
  }

  /** A lost report costs only time, as the ticket lapses. */
  async #report(change: (pace: Pace, now: number) => void): Promise<void> {
    await this.#change((pace, now) => ({ result: change(pace, now), announce: true })).catch((error) =>
      this.#context.log.debug({ host: this.host, err: error }, "could not update a host's pace"),
    );
  }

  #change<T>(change: (pace: Pace, now: number, row: HostRow) => { result: T; announce: boolean }): Promise<T> {
    return this.#context.db.system(
      async (tx) => {
        // The update changes nothing. It locks and returns a row that is already there.
        const row = await one(
          tx
            .insert(hosts)
            .values({ host: this.host })
            .onConflictDoUpdate({ target: hosts.host, set: { delay_ms: sql`${hosts.delay_ms}` } })
            .returning({ ...getTableColumns(hosts), now: sql<number>`1000 * extract(epoch from ${CLOCK})` }),
        );
        const lastRequest = Date.parse(row.last_request_at ?? "") || 0;
        const pace = { tickets: row.tickets, lastTicket: row.last_ticket, lastRequest, delayMs: row.delay_ms };
        const { result, announce } = change(pace, row.now, row);
        await tx
          .update(hosts)
          .set({
            tickets: pace.tickets,
            last_ticket: pace.lastTicket,
            last_request_at: new Date(Math.ceil(pace.lastRequest)).toISOString(),
            delay_ms: pace.delayMs,
            ...(this.#served && { refusals: when(lt(hosts.paused_until, NOW), 0, hosts.refusals) }),
          })
          .where(eq(hosts.host, this.host));
        if (announce && pace.tickets.some((each) => !each.started)) await notify(tx, [hostTopic(this.host)]);
        return result;
      },
      { lossy: true },
    );
  }
}

function busy(host: string): string {
  return `Waiting for its turn: requests to ${host} are paced.`;
}
