import { setTimeout as sleep } from "node:timers/promises";
import type { Context } from "../../../shared/platform/context/context.ts";
import { newId } from "../../../shared/platform/db/ids.ts";
import type { Tx } from "../../../shared/platform/db/transaction.ts";
import type { Ports } from "./conversation.ts";
import { Outage } from "./refusal.ts";

/** A second over the minute, as a request reaches the server a little after it is counted. */
const WINDOW = "interval '61 seconds'";
/** Answers usually hand back most of the tokens that were set aside for them, so a wait is often shorter than it looks. */
const LOOK_AGAIN_MS = 2000;

/** Holds requests and tokens to their limits in any minute, for each model, over all workers. */
export function rateLimiter({ config, db }: Context, signal: AbortSignal): Ports["admit"] {
  const { requestsPerMinute, tokensPerMinute } = config.model;
  if (requestsPerMinute === undefined && tokensPerMinute === undefined) return async () => async () => {};

  /** Returns zero once the request is counted, or else how long until it could be. */
  async function reserve(tx: Tx, id: string, model: string, tokens: number): Promise<number> {
    await tx.lock(`model requests ${model}`);
    await tx.run(`delete from model_requests where model = $1 and sent_at < clock_timestamp() - ${WINDOW}`, [model]);
    // Counting back from the newest, the first request that leaves no room is the one that must age out.
    const blocking = await tx.row<{ wait_ms: number }>(
      `select 1000 * extract(epoch from sent_at + ${WINDOW} - clock_timestamp()) as wait_ms from (
         select sent_at, count(*) over newer as requests, sum(tokens) over newer as tokens from model_requests
         where model = $1 window newer as (order by sent_at desc rows unbounded preceding)) recent
       where requests >= $2 or (tokens > 0 and tokens + $3 > $4) order by sent_at desc limit 1`,
      [model, requestsPerMinute ?? null, tokens, tokensPerMinute ?? null],
    );
    if (blocking) return Math.max(1, Math.ceil(blocking.wait_ms));
    await tx.run("insert into model_requests values ($1, $2, $3, clock_timestamp())", [id, model, tokens]);
    return 0;
  }

  return async (model, tokens) => {
    const id = newId();
    for (;;) {
      const waitMs = await db.system((tx) => reserve(tx, id, model, tokens), { lossy: true });
      if (waitMs === 0) break;
      if (waitMs > LOOK_AGAIN_MS) {
        const message = "It waits for room under LARDER_MODEL_RPM or LARDER_MODEL_TPM.";
        throw new Outage("MODEL_RATE_LIMITED", message, tokensPerMinute === undefined ? waitMs : LOOK_AGAIN_MS);
      }
      await sleep(waitMs, undefined, { signal });
    }
    return async (used) => {
      if (tokensPerMinute === undefined) return;
      await db.system((tx) => tx.run("update model_requests set tokens = $2 where id = $1", [id, used]), {
        lossy: true,
      });
    };
  };
}
