import type { Ticket } from "../../platform/db/json/hosts.ts";

// Who may request from a host, and when. Times are milliseconds on the database's clock, which all machines share.

export interface Pace {
  /** In the order of arrival. */
  tickets: Ticket[];
  lastTicket: string | null;
  /** The latest that the last request can have reached the host. In the future while it is unanswered. */
  lastRequest: number;
  delayMs: number;
}

export interface Ask {
  id: string;
  delayMs: number;
  concurrency: number;
  leaseMs: number;
}

export interface Wait {
  /** Waiting tickets before this one. */
  ahead: number;
  /** The turn cannot come sooner. */
  atLeastMs: number;
  /** When to ask again, if nothing changes before. */
  askAgainMs: number;
}

/** A request that is still unanswered after this long has surely arrived, and the host is just slow. */
const ARRIVAL_MS = 5000;

/** Joins the queue, or keeps the place in it, and starts the ticket if its turn has come. Otherwise says how long. */
export function askForTurn(pace: Pace, ask: Ask, now: number): Wait | undefined {
  pace.tickets = pace.tickets.filter((each) => each.expires > now || each.id === ask.id);
  const ticket = pace.tickets.find((each) => each.id === ask.id) ?? { id: ask.id, started: false, expires: 0 };
  if (!pace.tickets.includes(ticket)) pace.tickets.push(ticket);
  ticket.expires = now + ask.leaseMs;

  const waiting = pace.tickets.filter((each) => !each.started);
  const ahead = waiting.indexOf(ticket);
  const gap = Math.max(ask.delayMs, pace.delayMs);
  const remaining = gap > 0 ? pace.lastRequest + gap - now : 0;
  if (ahead > 0 || remaining > 0 || pace.tickets.length - waiting.length >= ask.concurrency) {
    return {
      ahead,
      atLeastMs: Math.max(Math.min(remaining, gap), 0) + ahead * gap,
      askAgainMs: Math.min(remaining > 0 ? remaining : ask.leaseMs, ask.leaseMs / 4),
    };
  }
  ticket.started = true;
  pace.lastTicket = ask.id;
  pace.lastRequest = now + ARRIVAL_MS;
  pace.delayMs = ask.delayMs;
  return undefined;
}

/**
 * The delay runs from the answer, not from the sending: a request that was held up by a lookup, a handshake or a busy
 * process would otherwise arrive on the heels of the next.
 */
export function noteArrival(pace: Pace, id: string, now: number): void {
  if (pace.lastTicket !== id) return;
  pace.lastTicket = null;
  pace.lastRequest = now;
}

export function leaveQueue(pace: Pace, id: string, now: number): void {
  noteArrival(pace, id, now);
  pace.tickets = pace.tickets.filter((each) => each.id !== id);
}
