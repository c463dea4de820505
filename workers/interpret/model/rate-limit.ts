import { setTimeout as sleep } from "node:timers/promises";
import { and, eq, gt, gte, lt, or, sql } from "drizzle-orm";
import type { Context } from "../../../shared/platform/context/context.ts";
import { newId } from "../../../shared/platform/db/ids.ts";
import { model_requests } from "../../../shared/platform/db/schema/models.ts";
import { ago, CLOCK, fromNow, msUntil } from "../../../shared/platform/db/sql.ts";
import type { Tx } from "../../../shared/platform/db/transaction.ts";
import type { Ports } from "./conversation.ts";
import { Outage } from "./refusal.ts";

/** A second over the minute, as a request reaches the server a little after it is counted. */
const WINDOW_MS = 61_000;
/** Answers usually hand back most of the tokens that were set aside for them, so a wait is often shorter than it looks. */
const LOOK_AGAIN_MS = 2000;

/** Holds requests and tokens to their limits in any minute, for each model, over all workers. */
export function rateLimiter({ config, db }: Context, signal: AbortSignal): Ports["admit"] {
  const { requestsPerMinute, tokensPerMinute } = config.model;
  if (requestsPerMinute === undefined && tokensPerMinute === undefined) return async () => async () => {};

  /** Returns zero once the request is counted, or else how long until it could be. */
  async function reserve(tx: Tx, id: string, model: string, tokens: number): Promise<number> {
    await tx.lock(`model requests ${model}`);
    const { sent_at } = model_requests;
    const isOwn = eq(model_requests.model, model);
    await tx.delete(model_requests).where(and(isOwn, lt(sent_at, ago(WINDOW_MS, CLOCK))));
    const newer = sql`(order by ${sent_at} desc rows unbounded preceding)`;
    const recent = tx
      .select({
        wait_ms: msUntil(fromNow(WINDOW_MS, sent_at)).as("wait_ms"),
        requests: sql<number>`count(*) over ${newer}`.as("requests"),
        spent: sql<number>`sum(${model_requests.tokens}) over ${newer}`.as("spent"),
      })
      .from(model_requests)
      .where(isOwn)
      .as("recent");
    const leavesNoRoom = or(
      requestsPerMinute === undefined ? undefined : gte(recent.requests, requestsPerMinute),
      tokensPerMinute === undefined ? undefined : gt(recent.spent, Math.max(0, tokensPerMinute - tokens)),
    );
    // Counting back from the newest, the first request that leaves no room is the one that must age out.
    const [blocking] = await tx.select().from(recent).where(leavesNoRoom).orderBy(recent.requests).limit(1);
    if (blocking) return Math.max(1, Math.ceil(blocking.wait_ms));
    await tx.insert(model_requests).values({ id, model, tokens, sent_at: CLOCK });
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
      await db.system((tx) => tx.update(model_requests).set({ tokens: used }).where(eq(model_requests.id, id)), {
        lossy: true,
      });
    };
  };
}
