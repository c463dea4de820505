import { Retry } from "../../base/errors/step-errors.ts";
import { pacedHost } from "../../base/urls/host-patterns.ts";
import type { Context } from "../../platform/context/context.ts";
import type { Hop } from "../http/client.ts";
import { retryAfterMs } from "../http/retry-after.ts";
import { assertTenantNotPaused, forgetTenantRefusals, recordRefusal } from "./pauses.ts";
import { Turn } from "./turn.ts";

/** After this many refusals in a row, which take hours, they count as failed attempts. */
const MAX_REFUSALS = 24;

export interface Arrival {
  crawlDelayMs?: number;
  /** False: throw `HostHeld` rather than wait for long. */
  patient: boolean;
  signal?: AbortSignal | undefined;
  /** The tenant whose credentials the request carries. */
  signedInAs?: string | undefined;
}

/** Paces a series of requests, made one after another. It holds one turn at most, so visits cannot deadlock. */
export class Visit {
  readonly #context: Context;
  #turn: Turn | undefined;

  constructor(context: Context) {
    this.#context = context;
  }

  /** Waits until the URL's host may be asked. An answer of 429, or 503 with Retry-After, pauses the host and throws. */
  async enter(url: URL, { crawlDelayMs = 0, patient, signal, signedInAs }: Arrival): Promise<Hop> {
    const host = pacedHost(url);
    const { db } = this.#context;
    const wasRefused = signedInAs && (await db.system((tx) => assertTenantNotPaused(tx, signedInAs, host)));
    const delayMs = Math.max(this.#context.config.fetch.hostDelayMs, crawlDelayMs);
    const kept = this.#turn?.host === host && this.#turn.reusable && delayMs === 0 ? this.#turn : undefined;
    const turn = kept ?? (await this.#takeTurn(host, delayMs, patient, signal));
    return {
      answered: async ({ status, headers }) => {
        const askedMs = status === 429 || status === 503 ? retryAfterMs(headers) : undefined;
        if (status !== 429 && askedMs === undefined) {
          if (wasRefused) await db.system((tx) => forgetTenantRefusals(tx, signedInAs, host));
          return turn.answered(true);
        }
        // A 503 is about the server, whoever asks.
        const tenantId = status === 429 ? signedInAs : undefined;
        const { held, refusals } = await db.system((tx) => recordRefusal(tx, host, status, askedMs, tenantId));
        await turn.answered(false);
        await this.end();
        throw refusals < MAX_REFUSALS ? held : new Retry("HTTP_ERROR", `${host} keeps answering ${status}.`);
      },
      leave: () => (turn.reusable ? undefined : this.end()),
    };
  }

  /** Gives up the turn, if it holds one. The visit can go on afterwards. */
  async end(): Promise<void> {
    const turn = this.#turn;
    this.#turn = undefined;
    await turn?.end();
  }

  async #takeTurn(host: string, delayMs: number, patient: boolean, signal?: AbortSignal): Promise<Turn> {
    await this.end();
    const turn = new Turn(this.#context, host, delayMs);
    try {
      await turn.wait(patient, signal);
    } catch (error) {
      await turn.end();
      throw error;
    }
    this.#turn = turn;
    return turn;
  }
}
